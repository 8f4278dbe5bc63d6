"""The API's copy of the keys, so that checking one takes a hash and no query."""

import asyncio
import logging
import math
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from sqlalchemy import exc, select

from app import db
from app.access.models import ApiKey
from app.access.store import PREFIX, digest
from app.http import problems
from app.settings import Settings

log = logging.getLogger(__name__)

# The longest that a revoked key still works.
FRESH_SECONDS = 2.0


@dataclass(frozen=True)
class Grant:
    key_id: str
    read_only: bool


@dataclass(frozen=True)
class Keys:
    # Whether a key was ever made, even if all are now revoked.
    required: bool
    grants: dict[str, Grant]

    def find(self, key: str) -> Grant | None:
        return self.grants.get(digest(key))


class Keyring:
    def __init__(self, settings: Settings) -> None:
        # A thread and a connection of its own, so that it never waits behind the requests.
        self._engine = db.connect(settings)
        self._reader = ThreadPoolExecutor(1, thread_name_prefix="keys")
        self._keys: Keys | None = None
        self._read_at = self._failed_at = -math.inf
        self._failure = problems.database_down()

    async def keys(self, offered: str) -> Keys:
        """Recent keys, or a 503. An unknown key is looked up, so a new one works at once."""
        now = time.monotonic()
        may_be_new = offered.startswith(PREFIX) and not (self._keys and self._keys.find(offered))
        since = now if may_be_new else now - FRESH_SECONDS
        if self._keys and self._read_at >= since:
            return self._keys
        return await asyncio.wrap_future(self._reader.submit(self._read, since, now))

    def close(self) -> None:
        self._engine.dispose()

    def _read(self, since: float, asked_at: float) -> Keys:
        """Those who waited for one query share its outcome."""
        if self._read_at < since and self._failed_at < asked_at:
            started = time.monotonic()
            try:
                self._keys = self._query()
                self._read_at = started
            except (exc.DBAPIError, exc.TimeoutError) as error:
                self._failed_at = time.monotonic()
                is_behind = isinstance(error, exc.ProgrammingError)
                self._failure = problems.not_migrated() if is_behind else problems.database_down()
                log.warning("The API keys cannot be read: %s", getattr(error, "orig", error))
        # Through an outage, a service without keys goes on serving only this machine.
        if self._keys and (self._read_at >= since or not self._keys.required):
            return self._keys
        raise problems.Problem(503, self._failure.detail, self._failure.headers)

    def _query(self) -> Keys:
        with self._engine.connect() as connection:
            rows = connection.execute(select(ApiKey.__table__)).all()
        grants = {row.sha256: Grant(row.id, row.read_only) for row in rows if not row.revoked_at}
        return Keys(bool(rows), grants)
