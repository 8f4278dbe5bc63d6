"""Give a full disk the space of deleted rows, which Postgres would keep inside its files."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

import psycopg
from psycopg.errors import DiskFull, LockNotAvailable

from app.ops.embedded.disk import MEND, MIB, Disk

log = logging.getLogger(__name__)

SECONDS_BETWEEN_LOOKS = 0.5
SECONDS_BETWEEN_VACUUMS = 3.0

# `live` is an estimate from the planner's statistics. A row has 28 bytes beside its values, and a
# long value is kept in pieces of at most a quarter of a page.
_TABLES = """
    SELECT CAST(CAST(t.oid AS regclass) AS text) AS name, pg_total_relation_size(t.oid) AS total,
        pg_relation_size(t.oid) + coalesce(pg_relation_size(toast.oid), 0) AS size,
        greatest(toast.reltuples, 0) * 2048 + greatest(t.reltuples, 0) * (28 + (
            SELECT coalesce(sum(avg_width * (1 - null_frac)), 0) FROM pg_stats
            WHERE schemaname = current_schema() AND tablename = t.relname
        )) AS live
    FROM pg_class t LEFT JOIN pg_class toast ON toast.oid = t.reltoastrelid
    WHERE t.relkind = 'r' AND t.relnamespace = CAST(current_schema() AS regnamespace)
        AND pg_total_relation_size(t.oid) > 512 * 1024
    ORDER BY live
"""
# Allows for the padding that `live` leaves out.
_PADDING = 1.1


class Table(NamedTuple):
    """Its bytes: with its indexes, without them, and of its live rows alone."""

    name: str
    total: int
    size: int
    live: float


def _tables(connection: psycopg.Connection) -> dict[str, Table]:
    return {row[0]: Table(*row) for row in connection.execute(_TABLES)}


class Reclaimer:
    """Looks after the embedded database's disk."""

    def __init__(self, database_url: str, disk: Disk) -> None:
        self._database_url = database_url
        self._disk = disk
        self._was_full = False
        self._vacuum_at = 0.0
        # Tables as they were just after a rewrite, which another would not shrink.
        self._rewritten: dict[str, Table | None] = {}

    @contextmanager
    def running(self) -> Iterator[None]:
        stopping = threading.Event()

        def run() -> None:
            while not stopping.wait(SECONDS_BETWEEN_LOOKS):
                try:
                    self._look()
                except psycopg.OperationalError:
                    pass  # The supervisor reports and restarts a Postgres that is down.
                except Exception:
                    # A dead thread would leave a full disk full.
                    log.exception("A look at the disk failed")

        threading.Thread(target=run, name="disk", daemon=True).start()
        try:
            yield
        finally:
            stopping.set()

    def _look(self) -> None:
        disk = self._disk
        if (is_full := not disk.admits()) != self._was_full:
            self._was_full = is_full
            log.warning(f"The disk is full. {MEND}" if is_full else "The disk has room again.")
        disk.trim_ballast()
        if disk.room - disk.wanted >= disk.reserve:
            disk.note_reusable(0)
        elif (began := time.monotonic()) >= self._vacuum_at:
            try:
                disk.note_reusable(self._reclaim())
            finally:
                # A large database spends at most a fifth of its time on this.
                now = time.monotonic()
                self._vacuum_at = now + max(SECONDS_BETWEEN_VACUUMS, 4 * (now - began))

    def _reclaim(self) -> int:
        """Shrink the files that can be shrunk. Returns the bytes left unused in the others."""
        reusable = 0.0
        with psycopg.connect(self._database_url, autocommit=True) as connection:
            connection.execute("SET lock_timeout = '500ms'")
            for name in _tables(connection):
                with suppress(DiskFull, LockNotAvailable):
                    connection.execute(f"VACUUM (ANALYZE) {name}")
            for table in _tables(connection).values():
                unused = table.size - _PADDING * table.live
                if unused < MIB / 4 or self._rewritten.get(table.name) == table:
                    continue
                copy = table.total * _PADDING * table.live / table.size
                if self._rewrite(connection, table.name, copy):
                    self._rewritten[table.name] = _tables(connection).get(table.name)
                else:
                    reusable += unused
            # Removes the write-ahead log that is no longer needed.
            connection.execute("CHECKPOINT")
        return int(reusable)

    def _rewrite(self, connection: psycopg.Connection, table: str, copy: float) -> bool:
        """A plain VACUUM frees only the end of a file. This frees all, if a copy has room."""
        is_logged = connection.execute("SHOW wal_level").fetchall()[0][0] != "minimal"
        if copy * (2 if is_logged else 1) > 0.9 * self._disk.available:
            return False
        self._disk.drop_ballast()
        try:
            connection.execute(f"VACUUM FULL {table}")
        except (DiskFull, LockNotAvailable):
            return False
        finally:
            self._disk.trim_ballast()
        return True
