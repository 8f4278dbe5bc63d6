"""Gives each request an id, a line in the log and a place in the metrics."""

import logging
import re
import secrets
import time
from collections.abc import Callable

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.ops.logs.context import working_for
from app.ops.logs.redaction import API_KEY

log = logging.getLogger(__name__)

# The label of an odd method, and the route of a request that reached none.
OTHER = "other"
# As nginx has it: the request ended before any answer.
UNANSWERED = 499

_HEADER = b"x-request-id"
_SANE_ID = re.compile(rb"[\w.:=+/-]{1,128}")
_JOB_URL = re.compile(r"/jobs/([0-9a-f-]{36})")
_METHODS = frozenset({"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"})
_PROBES = frozenset({"/healthz", "/readyz", "/metrics"})


class RequestLog:
    """Wraps the whole application, so that it also sees refusals and the answer to a crash."""

    def __init__(self, app: ASGIApp, count: Callable[[str, str, int, float], None]) -> None:
        self.app = app
        self.count = count

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        request_id, started = _id_of(scope), time.perf_counter()
        answer: Message = {"status": UNANSWERED, "headers": ()}

        async def send_with_id(message: Message) -> None:
            nonlocal answer
            if message["type"] == "http.response.start":
                headers = [*message.get("headers", ()), (_HEADER, request_id.encode())]
                answer = message = {**message, "headers": headers}
            await send(message)

        with working_for(request_id):
            try:
                await self.app(scope, receive, send_with_id)
            except Exception:
                # It has been answered with a 500. The server would log it without the id.
                log.exception("%s %s raised", scope["method"], scope["path"])
            finally:
                self._record(scope, answer, time.perf_counter() - started)
        return None

    def _record(self, scope: Scope, answer: Message, seconds: float) -> None:
        method, path, status = scope["method"], scope["path"], answer["status"]
        route = getattr(scope.get("route"), "path_format", OTHER)
        self.count(method if method in _METHODS else OTHER, route, status, seconds)
        if not log.isEnabledFor(logging.INFO) or (status == 200 and path in _PROBES):
            return
        location = dict(answer["headers"]).get(b"location", b"").decode("latin-1")
        job = _JOB_URL.fullmatch(location or path)
        fields = {
            "job_id": job[1] if job else None,
            "method": method,
            "path": path,
            "route": route,
            "status": status,
            "seconds": round(seconds, 6),
            "client": (scope.get("client") or [None])[0],
            "key_id": scope.get("state", {}).get("key_id"),
        }
        log.info("%s %s %d in %.3f s", method, path, status, seconds, extra={"fields": fields})


def _id_of(scope: Scope) -> str:
    offered = next((value for name, value in scope["headers"] if name == _HEADER), b"")
    if _SANE_ID.fullmatch(offered) and not API_KEY.search(offered.decode()):
        return str(offered.decode())
    return secrets.token_hex(16)
