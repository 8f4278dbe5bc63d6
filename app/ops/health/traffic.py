"""Counts requests in memory, and adds them to the counters every few seconds."""

import asyncio
import threading
from bisect import bisect_left
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from fastapi.concurrency import run_in_threadpool
from sqlalchemy import Engine
from sqlalchemy.exc import SQLAlchemyError

from app.ops.health import counters

MEASURE = "requests"
# The last finite bound holds a wait on a job that runs its full 60 s.
BOUNDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 65, float("inf"))
SECONDS_BETWEEN_SAVES = 5.0
LAST_SAVE_SECONDS = 2.0


class Traffic:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._lock = threading.Lock()
        self._times: Counter[tuple[str, ...]] = Counter()
        self._microseconds: Counter[tuple[str, ...]] = Counter()

    def count(self, method: str, route: str, status: int, seconds: float) -> None:
        labels = (method, route, str(status), str(BOUNDS[bisect_left(BOUNDS, seconds)]))
        self._keep(counters.Amount(labels, 1, round(seconds * 1e6)))

    def save(self) -> None:
        """What Postgres does not take is kept for the next time."""
        with self._lock:
            amounts = [counters.Amount(k, n, self._microseconds[k]) for k, n in self._times.items()]
            self._times.clear()
            self._microseconds.clear()
        if not amounts:
            return
        try:
            counters.add(self._engine, MEASURE, amounts)
        except SQLAlchemyError:
            for amount in amounts:
                self._keep(amount)
            return
        # Workers fold too, but there may be none.
        with suppress(SQLAlchemyError):
            counters.fold(self._engine)

    @asynccontextmanager
    async def saving(self) -> AsyncIterator[None]:
        saver = asyncio.create_task(self._keep_saving())
        try:
            yield
        finally:
            saver.cancel()
            await asyncio.wait([saver])
            with suppress(TimeoutError):
                await asyncio.wait_for(run_in_threadpool(self.save), LAST_SAVE_SECONDS)

    async def _keep_saving(self) -> None:
        while True:
            await asyncio.sleep(SECONDS_BETWEEN_SAVES)
            await run_in_threadpool(self.save)

    def _keep(self, amount: counters.Amount) -> None:
        with self._lock:
            self._times[amount.labels] += amount.times
            self._microseconds[amount.labels] += amount.microseconds
