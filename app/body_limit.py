"""A limit on request bodies. Starlette's own answers in plain text, not with a problem document."""

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

# Only an upload of data needs more.
SMALL_BODY_BYTES = 2**20


class BodyLimit:
    def __init__(self, app: ASGIApp, upload_path: str, upload_bytes: int) -> None:
        self.app = app
        self.upload_path = upload_path
        self.upload_bytes = upload_bytes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        is_upload = scope["path"].endswith(self.upload_path)
        limit = self.upload_bytes if is_upload else SMALL_BODY_BYTES
        declared = int(Headers(scope=scope).get("content-length", 0))
        received = 0

        def check(size: int) -> None:
            if size > limit:
                mend = "Send the series in parts, which are merged." if is_upload else "Send less."
                raise HTTPException(413, f"The body is over the limit of {limit:,} bytes. {mend}")

        async def receive_within_limit() -> Message:
            nonlocal received
            check(declared)
            message = await receive()
            received += len(message.get("body", b""))
            check(received)
            return message

        return await self.app(scope, receive_within_limit, send)
