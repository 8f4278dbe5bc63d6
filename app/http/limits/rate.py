"""The request rate of each API key, in this process."""

import math
import time

from starlette.types import ASGIApp, Receive, Scope, Send

from app.http.problems import Problem

BURST_SECONDS = 10


class RateLimit:
    """A token bucket for each key. Local callers of a service without keys share one."""

    def __init__(self, app: ASGIApp, per_second: float) -> None:
        self.app = app
        self.per_second = per_second
        self._capacity = max(per_second * BURST_SECONDS, 1)
        self._buckets: dict[str | None, tuple[float, float]] = {}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        state = scope.get("state", {})
        # Public routes have no caller, so a health check is never refused.
        if "key_id" in state and (wait := self._take(state["key_id"])):
            detail = (
                f"This caller is over the limit of {self.per_second:,g} requests a second. Slow "
                "down, wait for jobs with ?wait=60, or raise VOLT_RATE_LIMIT."
            )
            problem = Problem(429, detail, {"Retry-After": str(math.ceil(wait))})
            return await problem.response()(scope, receive, send)
        return await self.app(scope, receive, send)

    def _take(self, caller: str | None) -> float:
        """0 if there was a token, or else the seconds until there is one."""
        now = time.monotonic()
        tokens, counted_at = self._buckets.get(caller, (self._capacity, now))
        tokens = min(tokens + (now - counted_at) * self.per_second, self._capacity)
        if tokens < 1:
            return (1 - tokens) / self.per_second
        self._buckets[caller] = tokens - 1, now
        return 0
