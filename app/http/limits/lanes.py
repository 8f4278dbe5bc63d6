"""Requests that can take much memory take turns, each kind in a lane of its own.

One that waits holds no thread, connection or data, so a crowd costs time but not memory.
"""

import asyncio
import logging
import re
from contextlib import suppress

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.http.problems import Problem

log = logging.getLogger(__name__)

UPLOAD_PATH = "/series"
MAX_WAITING = 2000
# A client that sends or reads nothing for this long is dropped, so that it cannot keep its turn.
STALL_SECONDS = 30

# By name: how many run at once, and a pattern for the method and path. The first match counts.
LANES = {
    "uploads": (2, rf"POST {UPLOAD_PATH}"),
    "submissions": (4, r"(POST|PUT|PATCH) .*"),
    "path downloads": (2, r"GET /forecasts/[^/]+/paths"),
    "risk questions": (2, r"GET /forecasts/[^/]+/(quantiles|value-at-risk|probability|drawdown.*)"),
    "charts": (4, r"GET /\w+/.+/(chart|plot)\.(svg|png)"),
    "long tables": (
        4,
        r"GET /(\w+/[^/]+/(observations|history|volatility|correlations)|batches/[^/]+/bands)",
    ),
    "other tables": (16, r"GET /(series|forecasts|batches|backtests)/[^/]+/.+"),
}

_PIECE_BYTES = 2**18


class _Stalled(Exception):
    pass


class _Lane:
    def __init__(self, name: str, width: int, pattern: str) -> None:
        self.name = name
        self.matches = re.compile(pattern, re.DOTALL).fullmatch
        self.turns = asyncio.Semaphore(width)
        self.room = width + MAX_WAITING


class Turns:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app
        self._lanes = [_Lane(name, *lane) for name, lane in LANES.items()]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = f"{scope.get('method')} {scope.get('path')}"
        lane = next((lane for lane in self._lanes if lane.matches(request)), None)
        # Whoever asks for a public path has shown no key, and must not take a turn.
        if lane is None or "key_id" not in scope.get("state", {}):
            return await self.app(scope, receive, send)
        if not lane.room:
            detail = f"{MAX_WAITING:,} {lane.name} are waiting their turn. Send fewer at a time."
            return await Problem(429, detail, {"Retry-After": "5"}).response()(scope, receive, send)
        lane.room -= 1
        try:
            async with lane.turns:
                with suppress(_Stalled):
                    await self.app(scope, receive, _unless_stalled(send))
        finally:
            lane.room += 1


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
