"""Wakes the requests that wait for a job, from one connection per process."""

import asyncio
import logging
import uuid
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

import psycopg
from pydantic import ValidationError
from sqlalchemy import Engine

from app.db.pooler import SERVER_PID
from app.jobs.models import ENDED_CHANNEL, OPEN_STATUSES
from app.jobs.schemas import JobState

log = logging.getLogger(__name__)

RECONNECT_SECONDS = 0.5
PING_SECONDS = 15.0
ASK_SECONDS = 0.05
PACE_SECONDS = 0.05

_STILL_OPEN = "SELECT id::text FROM jobs WHERE id = ANY(%s::uuid[]) AND status = ANY(%s)"


class Watch(asyncio.Event):
    """Set whenever its job may have ended."""

    # The job's last state, if that came with the news.
    ended: JobState | None = None


class Endings:
    def __init__(self, engine: Engine) -> None:
        _, parameters = engine.dialect.create_connect_args(engine.url)
        self._parameters = {"connect_timeout": 5, **parameters, "autocommit": True}
        self._watchers: defaultdict[str, set[Watch]] = defaultdict(set)
        self._just_open: set[uuid.UUID] = set()
        self._listening = False
        self.dismissed = False

    @property
    def poll_interval(self) -> float:
        """How often a waiter should look for itself, in case a notification never comes."""
        return 5.0 if self._listening else 1.0

    @contextmanager
    def watch(self, job_id: uuid.UUID) -> Iterator[Watch]:
        key, event = str(job_id), Watch()
        self._watchers[key].add(event)
        try:
            yield event
        finally:
            self._watchers[key].remove(event)
            if not self._watchers[key]:
                del self._watchers[key]

    def least_wait(self, job_id: uuid.UUID) -> float:
        """A client that polls in a tight loop would take the CPU from the job that it waits for."""
        return PACE_SECONDS if job_id in self._just_open else 0.0

    def note_open(self, job_id: uuid.UUID) -> None:
        """A client is being told that the job has not ended."""
        self._just_open.add(job_id)
        asyncio.get_running_loop().call_later(PACE_SECONDS, self._just_open.discard, job_id)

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
            connection.prepare_threshold = None
            server = await connection.execute(SERVER_PID)
            if await server.fetchone() != (connection.info.backend_pid,):
                await self._keep_asking(connection)
            await connection.execute(f"LISTEN {ENDED_CHANNEL}")
            self._listening = True
            # Any job may have ended while nobody listened.
            self._wake(self._watchers)
            while True:
                async for notification in connection.notifies(timeout=PING_SECONDS):
                    self._hear(notification.payload)
                # A silent connection may be a dead one, and firewalls drop idle ones.
                await connection.execute("SELECT 1")

    async def _keep_asking(self, connection: psycopg.AsyncConnection) -> NoReturn:
        """A pooler may lose notifications, so one query stands in for them, however many wait."""
        while True:
            if keys := list(self._watchers):
                rows = await connection.execute(_STILL_OPEN, [keys, list(OPEN_STATUSES)])
                self._wake(set(keys) - {key for (key,) in await rows.fetchall()})
            await asyncio.sleep(ASK_SECONDS)

    def _hear(self, payload: str) -> None:
        if not payload.startswith("{"):
            self._wake([payload])
            return
        # If a worker of another version sends another shape, the bare id still follows.
        with suppress(ValidationError):
            job = JobState.model_validate_json(payload)
            self._wake([str(job.id)], job)

    def _wake(self, keys: Iterable[str], ended: JobState | None = None) -> None:
        for key in keys:
            for event in self._watchers.get(key, ()):
                event.ended = ended or event.ended
                event.set()
