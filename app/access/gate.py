"""Lets a request in or refuses it, before its body is read. A route is closed unless named here."""

from collections.abc import Collection
from typing import Any

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from app.access.caller import acting_for
from app.access.keyring import Keyring
from app.access.local import why_foreign
from app.http.problems import Problem
from app.ops.logs.redaction import API_KEY

_PUBLIC = frozenset({"/", "/docs", "/openapi.json", "/healthz", "/readyz"})
_READING = frozenset({"GET", "HEAD", "OPTIONS"})
_MAKE_ONE = (
    "Make a key on the server with `volt keys create NAME` (with Docker Compose, "
    "`docker compose exec api volt keys create NAME`)"
)
_HEADER = "in the header `Authorization: Bearer KEY`"


def is_public(path: str) -> bool:
    return path in _PUBLIC or path.startswith("/static/")


class Gate:
    """Sets `request.state.key_id`, which is None while the service has no keys."""

    def __init__(self, app: ASGIApp, keyring: Keyring, origins: Collection[str]) -> None:
        self.app = app
        self.keyring = keyring
        self.origins = origins

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if query := scope.get("query_string"):
            # A key that was put there by mistake would come back in errors and `Link` headers.
            scope["query_string"] = API_KEY.sub(r"\1...", query.decode("latin1")).encode("latin1")
        key_id = None
        if scope["type"] == "http" and not is_public(scope["path"]):
            try:
                scope.setdefault("state", {})["key_id"] = key_id = await self._admit(scope)
            except Problem as problem:
                return await problem.response()(scope, receive, send)
        with acting_for(key_id):
            return await self.app(scope, receive, send)

    async def _admit(self, scope: Scope) -> str | None:
        headers = Headers(scope=scope)
        scheme, _, offered = headers.get("authorization", "").partition(" ")
        offered = offered.strip() if scheme.lower() == "bearer" else ""
        keys = await self.keyring.keys(offered)
        if not keys.required:
            if reason := why_foreign(scope, headers, self.origins):
                raise _refusal(
                    401,
                    "Volt has no API key yet, so it serves only its own machine, and this request "
                    f"{reason}. {_MAKE_ONE}, and send it {_HEADER}.",
                )
            return None
        if not offered:
            raise _refusal(401, f"Send an API key {_HEADER}, never in the URL. {_MAKE_ONE}.")
        grant = keys.find(offered)
        if grant is None:
            raise _refusal(401, f"The API key is unknown or revoked. {_MAKE_ONE}.", "invalid_token")
        if grant.read_only and scope["method"] not in _READING:
            raise _refusal(
                403,
                f"The key {grant.key_id} is read-only, and {scope['method']} needs one that was "
                "made without --read-only.",
                "insufficient_scope",
            )
        return grant.key_id


def _refusal(status: int, detail: str, error: str | None = None) -> Problem:
    """`error` is a code of RFC 6750."""
    challenge = 'Bearer realm="Volt"' + (f', error="{error}"' if error else "")
    return Problem(status, detail, {"WWW-Authenticate": challenge})


def describe_access(document: dict[str, Any]) -> None:
    """Add the scheme to an OpenAPI document."""
    document["components"]["securitySchemes"] = {
        "apiKey": {
            "type": "http",
            "scheme": "bearer",
            "description": "From `volt keys create`. A read-only key can only GET. Until the "
            "first key is made, requests from the server's own machine need none.",
        }
    }
    for path, operations in document["paths"].items():
        for operation in operations.values():
            operation["security"] = [] if is_public(path) else [{"apiKey": []}]
