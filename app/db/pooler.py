"""Notices a pooler such as PgBouncer, and makes a connection through one rely on no session.

In transaction mode, each transaction may get another of the server's sessions, which other clients
also use. So all settings, locks and temporary tables in Volt end with their transaction.
"""

from datetime import UTC, datetime, timedelta

import psycopg
from psycopg.abc import AdaptContext, Buffer
from psycopg.adapt import Dumper, Loader
from sqlalchemy import Engine, event
from sqlalchemy.pool import ConnectionPoolEntry

# A pooler makes up the process id that it gives at login, so that one differs from this.
SERVER_PID = "SELECT pg_backend_pid()"
# In session mode an idle connection takes one of the pooler's few: 20 by PgBouncer's default.
KEPT_CONNECTIONS = 3
POOLED = "pooled"


class _UtcLoader(Loader):
    """Times in UTC, whatever the session's zone."""

    def __init__(self, oid: int, context: AdaptContext | None = None) -> None:
        super().__init__(oid, context)
        usual = psycopg.adapters.get_loader(oid, self.format)
        assert usual is not None
        self._usual = usual(oid, context)

    def load(self, data: Buffer) -> datetime:
        return self._usual.load(data).astimezone(UTC)


class _HoursDumper(Dumper):
    """Durations without days, whose length depends on the session's zone."""

    oid = psycopg.adapters.types["interval"].oid

    def dump(self, duration: timedelta) -> bytes:
        return b"%d hours %d.%06d seconds" % (
            24 * duration.days,
            duration.seconds,
            duration.microseconds,
        )


def adapt(engine: Engine) -> None:
    """Have each new connection speak UTC, and give up what a pooler cannot carry if it has one."""
    pooled: set[ConnectionPoolEntry] = set()

    @event.listens_for(engine, "connect")
    def prepare(connection: psycopg.Connection, entry: ConnectionPoolEntry) -> None:
        pooled.add(entry)  # Waiting for the pooler counts, so that others make room.
        try:
            entry.info[POOLED] = _greet(connection)
        finally:
            if not entry.info.get(POOLED):
                pooled.discard(entry)
        if entry.info[POOLED]:
            connection.prepare_threshold = None
            connection.adapters.register_loader("timestamptz", _UtcLoader)
            connection.adapters.register_dumper(timedelta, _HoursDumper)

    @event.listens_for(engine, "checkin")
    def give_back(_: object, entry: ConnectionPoolEntry) -> None:
        if len(pooled) > KEPT_CONNECTIONS and entry.info.get(POOLED):
            entry.close()

    @event.listens_for(engine, "close")
    def forget(_: object, entry: ConnectionPoolEntry) -> None:
        pooled.discard(entry)


def _greet(connection: psycopg.Connection) -> bool:
    """Whether there is a pooler. The zone is set here since one refuses startup options."""
    connection.autocommit = True
    ((pid, _),) = connection.execute(f"{SERVER_PID}, set_config('timezone', 'UTC', false)")
    connection.autocommit = False
    return pid != connection.info.backend_pid


def shares_sessions(engine: Engine) -> bool:
    """Whether a pooler is in transaction mode, where two clients do not keep a session each."""
    with engine.connect() as first:
        if not first.info[POOLED]:
            return False
        with engine.connect() as second:
            seen = set()
            for client in (first, first, second, second) * 10:
                seen.add((client, client.exec_driver_sql(SERVER_PID).scalar()))
                client.commit()
    return len(seen) > 2 or len({pid for _, pid in seen}) < 2
