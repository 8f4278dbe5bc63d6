"""Request bodies. Each arrives whole, on disk unless it is small, before any work starts on it.

So a slow sender holds no place in a lane, and a request that waits for one holds no memory.
"""

import asyncio
from contextlib import suppress
from tempfile import SpooledTemporaryFile
from typing import IO

from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.http.limits.lanes import STALL_SECONDS
from app.http.limits.queue import check_disk
from app.http.problems import Problem
from volt_core.errors import DataError
from volt_core.reading.json_shape import check_json

BODY_METHODS = ("POST", "PUT", "PATCH")
UPLOAD_PATH = "/series"
# Only an upload of data needs more.
SMALL_BODY_BYTES = 2**20
# All the bodies in hand may take as much room as this many of the largest.
LARGEST_BODIES_HELD = 16
# A line of some 30 bytes becomes a row and an index entry of some 90.
STORED_PER_BYTE = 3

_IN_MEMORY_BYTES = 2**16
_CHUNK_BYTES = 2**20


class BodyLimit:
    def __init__(self, app: ASGIApp, upload_bytes: int) -> None:
        self.app = app
        self.upload_bytes = upload_bytes
        self._room = LARGEST_BODIES_HELD * max(upload_bytes, SMALL_BODY_BYTES)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        # No other route reads a body, and those that are public take none.
        if not (scope.get("method") in BODY_METHODS and "key_id" in scope.get("state", {})):
            return await self.app(scope, receive, send)
        with SpooledTemporaryFile(_IN_MEMORY_BYTES) as file, suppress(ClientDisconnect):
            size = 0
            try:
                self._check_size(scope, int(Headers(scope=scope).get("content-length", 0)))
                more = True
                while more:
                    chunk, more = await _next_chunk(receive)
                    size += len(chunk)
                    self._room -= len(chunk)
                    self._check_size(scope, size)
                    self._keep(file, chunk, size)
                if scope["path"] != UPLOAD_PATH:
                    _check_shape(file)
                else:
                    check_disk(scope["app"].state.settings, size * STORED_PER_BYTE)
            except Problem as problem:
                await problem.response()(scope, receive, send)
            else:
                await self.app(scope, _replay(file, size, receive), send)
            finally:
                self._room += size
        return None

    def _check_size(self, scope: Scope, size: int) -> None:
        is_upload = scope["path"] == UPLOAD_PATH
        limit = self.upload_bytes if is_upload else SMALL_BODY_BYTES
        if size > limit:
            mend = "Send the series in parts, which are merged." if is_upload else "Send less."
            raise Problem(413, f"The body is over the limit of {limit:,} bytes. {mend}")

    def _keep(self, file: IO[bytes], chunk: bytes, size: int) -> None:
        if self._room < 0 and size > _IN_MEMORY_BYTES:
            detail = "Volt is holding too many large requests. Send fewer at a time."
            raise Problem(429, detail, {"Retry-After": "5"})
        try:
            file.write(chunk)
            file.flush()
        except OSError as error:
            detail = f"The server cannot keep the body ({error.strerror}). Make room in its TMPDIR."
            raise Problem(503, detail) from None


async def _next_chunk(receive: Receive) -> tuple[bytes, bool]:
    try:
        async with asyncio.timeout(STALL_SECONDS):
            message = await receive()
    except TimeoutError:
        detail = f"No more of the body came for {STALL_SECONDS} s. Send it again."
        raise Problem(408, detail, {"Connection": "close"}) from None
    if message["type"] == "http.disconnect":
        raise ClientDisconnect
    return message.get("body", b""), message.get("more_body", False)


def _check_shape(file: IO[bytes]) -> None:
    file.seek(0)
    try:
        check_json(file.read())
    except DataError as error:
        raise Problem(422, str(error)) from None


def _replay(file: IO[bytes], size: int, receive: Receive) -> Receive:
    file.seek(0)
    more = True

    async def replay() -> Message:
        nonlocal more
        if not more:
            return await receive()
        chunk = file.read(_CHUNK_BYTES)
        more = file.tell() < size
        return {"type": "http.request", "body": chunk, "more_body": more}

    return replay
