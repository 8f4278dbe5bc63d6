"""What a route needs to honour the header: take `Once`, then call `claim` and `answer`."""

import hashlib
import json
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from fastapi import Depends, FastAPI, Header, Request, Response
from fastapi.responses import JSONResponse
from pydantic import AfterValidator, BaseModel
from sqlalchemy.orm import Session

from app.http.idempotency import store
from app.http.problems import Problem

MAX_KEY_LENGTH = 255

Body = TypeVar("Body", bound=BaseModel)


class _Repeated(Exception):
    """Leaves the route, and its transaction, with the first request's answer."""

    def __init__(self, answer: dict[str, Any]) -> None:
        self.answer = answer


@dataclass(frozen=True)
class Attempt:
    """One arrival of a request. Both calls belong in the transaction that does its work."""

    request: Request
    response: Response
    key: str | None
    body: bytes

    def claim(self, session: Session) -> None:
        """Call it first. It returns only if the work has yet to be done."""
        if self.key is None:
            return
        fingerprint = self._fingerprint()
        first = store.claim_key(session, self._caller(), self.key, fingerprint)
        if first is None:
            return
        if first.fingerprint != fingerprint:
            raise Problem(
                422,
                f"The Idempotency-Key {self.key!r} was used for another request within the last "
                f"{store.LIFETIME_HOURS} hours. Send a new key, or repeat that request unchanged.",
            )
        assert first.answer is not None
        raise _Repeated(first.answer)

    def answer(self, session: Session, body: Body, location: str) -> Body:
        """Set `Location`, and keep the answer for repeats."""
        self.response.headers["Location"] = location
        if self.key is not None:
            answer = {
                "status": self.request.scope["route"].status_code,
                "location": location,
                # As text, since JSONB would reorder its fields.
                "body": body.model_dump_json(),
            }
            store.store_answer(session, self._caller(), self.key, answer)
        return body

    def _caller(self) -> str:
        key_id = getattr(self.request.state, "key_id", None)
        return "" if key_id is None else str(key_id)

    def _fingerprint(self) -> str:
        """Spacing and the order of fields do not count."""
        meaning = json.dumps([self.request.url.path, json.loads(self.body)], sort_keys=True)
        return hashlib.sha256(meaning.encode()).hexdigest()


def _check_key(key: str) -> str:
    if not (0 < len(key) <= MAX_KEY_LENGTH and key.isascii() and key.isprintable()):
        raise ValueError(f"Send 1 to {MAX_KEY_LENGTH} printable ASCII characters, such as a UUID")
    return key


async def _attempt(
    request: Request,
    response: Response,
    key: Annotated[
        Annotated[str, AfterValidator(_check_key)] | None,
        Header(
            alias="Idempotency-Key",
            description=f"Up to {MAX_KEY_LENGTH} ASCII characters, such as a UUID. For "
            f"{store.LIFETIME_HOURS} hours, a repeat with the same key and body gets the first "
            "answer and makes nothing. The same key with another body gets 422.",
        ),
    ] = None,
) -> Attempt:
    return Attempt(request, response, key, await request.body())


Once = Annotated[Attempt, Depends(_attempt)]


def install_replays(app: FastAPI) -> None:
    app.exception_handler(_Repeated)(_replay)


async def _replay(request: Request, repeated: _Repeated) -> Response:
    answer = repeated.answer
    headers = {"Location": answer["location"], "Idempotent-Replayed": "true"}
    return Response(answer["body"], answer["status"], headers, JSONResponse.media_type)
