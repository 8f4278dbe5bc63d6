"""Wakes the requests that wait for a job, from one LISTEN connection per process."""

import asyncio
import logging
import uuid
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import psycopg
from sqlalchemy import Engine

from app.jobs.models import ENDED_CHANNEL

log = logging.getLogger(__name__)

RECONNECT_SECONDS = 0.5
PING_SECONDS = 15.0


class Endings:
    def __init__(self, engine: Engine) -> None:
        _, parameters = engine.dialect.create_connect_args(engine.url)
        self._parameters = {"connect_timeout": 5, **parameters, "autocommit": True}
        self._watchers: defaultdict[str, set[asyncio.Event]] = defaultdict(set)
        self._listening = False
        self.dismissed = False

    @property
    def poll_interval(self) -> float:
        """How often a waiter should look for itself, in case a notification never comes."""
        return 5.0 if self._listening else 1.0

    @contextmanager
    def watch(self, job_id: uuid.UUID) -> Iterator[asyncio.Event]:
        """An event that is set whenever the job may have ended."""
        key, event = str(job_id), asyncio.Event()
        self._watchers[key].add(event)
        try:
            yield event
        finally:
            self._watchers[key].remove(event)
            if not self._watchers[key]:
                del self._watchers[key]

    def dismiss(self) -> None:
        """End every wait, now and from now on, so that the server can stop."""
        self.dismissed = True
        self._wake(self._watchers)

    async def listen(self) -> None:
        """Run until cancelled."""
        while True:
            try:
                await self._listen_until_disconnected()
            except psycopg.Error as error:
                if self._listening:
                    log.warning("Lost the connection that listens for ended jobs: %s", error)
                self._listening = False
            await asyncio.sleep(RECONNECT_SECONDS)

    async def _listen_until_disconnected(self) -> None:
        async with await psycopg.AsyncConnection.connect(**self._parameters) as connection:
            await connection.execute(f"LISTEN {ENDED_CHANNEL}")
            self._listening = True
            # Any job may have ended while nobody listened.
            self._wake(self._watchers)
            while True:
                async for notification in connection.notifies(timeout=PING_SECONDS):
                    self._wake([notification.payload])
                # A silent connection may be a dead one, and firewalls drop idle ones.
                await connection.execute("SELECT 1")

    def _wake(self, keys: Iterable[str]) -> None:
        for key in keys:
            for event in self._watchers.get(key, ()):
                event.set()
