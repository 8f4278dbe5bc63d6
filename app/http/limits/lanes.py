"""Lanes bound how many requests of a kind run at once. A route names its lane in `dependencies`.

One that waits holds no thread, connection or data, so a crowd costs time but not memory.
"""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass

from fastapi import Depends, Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.http.problems import Problem

log = logging.getLogger(__name__)

MAX_WAITING = 2000
# A client that sends or reads nothing for this long is dropped, so that it cannot keep its place.
STALL_SECONDS = 30

_PIECE_BYTES = 2**18


@dataclass(frozen=True)
class Lane:
    name: str
    width: int

    async def __call__(self, request: Request) -> AsyncIterator[None]:
        """As a dependency, it keeps the place until the whole response is sent."""
        async with self.place(request):
            yield

    @asynccontextmanager
    async def place(self, request: Request) -> AsyncIterator[None]:
        lanes = request.app.state.lanes
        if self not in lanes:
            lanes[self] = asyncio.Semaphore(self.width + MAX_WAITING), asyncio.Semaphore(self.width)
        admitted, running = lanes[self]
        if admitted.locked():
            detail = f"{MAX_WAITING:,} {self.name} are waiting their turn. Send fewer at a time."
            raise Problem(429, detail, {"Retry-After": "5"})
        async with admitted, running:
            yield


UPLOADS = Depends(Lane("uploads", 2))
PATHS = Depends(Lane("path downloads", 2))
RISK = Depends(Lane("risk questions", 2))
CHARTS = Depends(Lane("charts", 4))
LONG_TABLES = Depends(Lane("long tables", 4))
TABLES = Depends(Lane("other tables", 16))
# Of every other route with a body. `app.http.routing` enters it.
SUBMISSIONS = Lane("submissions", 4)


class _Stalled(Exception):
    pass


class DropStalledReaders:
    """Ends a response that its client has stopped reading, which frees its place in a lane."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with suppress(_Stalled):
            await self.app(scope, receive, _unless_stalled(send))


def _unless_stalled(send: Send) -> Send:
    async def send_in_pieces(message: Message) -> None:
        if message["type"] != "http.response.body":
            return await send(message)
        body, more = message.get("body", b""), message.get("more_body", False)
        for start in range(0, len(body) or 1, _PIECE_BYTES):
            end = start + _PIECE_BYTES
            try:
                async with asyncio.timeout(STALL_SECONDS):
                    await send(
                        {**message, "body": body[start:end], "more_body": more or end < len(body)}
                    )
            except TimeoutError:
                log.warning("Dropped a client that read nothing for %d s.", STALL_SECONDS)
                raise _Stalled from None
        return None

    return send_in_pieces
