"""Apply the rules. Any number of workers may do so at once, and each gives way to all else."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from psycopg.errors import LockNotAvailable
from sqlalchemy import Engine, RowMapping, text
from sqlalchemy.exc import OperationalError
from sqlalchemy.orm import Session

from app.db import transaction
from app.http.idempotency.store import delete_expired_keys
from app.ops.retention.rules import DELETE_UNUSED, LOCK_UNUSED, RELEASED, RULES, TAKE_RELEASES, Rule
from app.settings import Settings

log = logging.getLogger(__name__)

ROWS_PER_SEARCH = 5000

# The wait for a lock ends before Postgres would look for a deadlock, and perhaps blame a user's
# request. A removal that a crash undoes is simply done again, so no commit waits for the disk.
_GIVE_WAY = text("""
    SELECT set_config('lock_timeout', '100ms', true),
        set_config('idle_in_transaction_session_timeout', '20s', true),
        set_config('synchronous_commit', 'off', true),
        set_config('jit', 'off', true)
""")


def expire(engine: Engine, settings: Settings) -> None:
    """Remove all that has expired, except what is in use just now."""
    while _delete_keys(engine):
        pass
    for rule in RULES:
        days = getattr(settings, rule.setting)
        while days is not None and (count := _apply(engine, rule, timedelta(days=days))):
            log.info("Removed %s, by VOLT_%s: %d", rule.what, rule.setting.upper(), count)
    _collect_chunks(engine)


def _collect_chunks(engine: Engine) -> None:
    with _giving_way(engine) as session:
        released = session.scalars(RELEASED).all()
    for series_id in released:
        which = {"series_id": series_id}
        with _unless_locked(), _giving_way(engine) as session:
            session.execute(TAKE_RELEASES, which)
            if ids := session.scalars(LOCK_UNUSED, which).all():
                session.execute(DELETE_UNUSED, which | {"ids": list(ids)})


def _delete_keys(engine: Engine) -> int:
    with _giving_way(engine) as session:
        return delete_expired_keys(session)


def _apply(engine: Engine, rule: Rule, kept: timedelta) -> int:
    with _giving_way(engine) as session:
        found = session.execute(rule.find, {"kept": kept, "limit": ROWS_PER_SEARCH})
        rows = found.mappings().all()
    return sum(_remove(engine, rule, kept, row) for row in rows)


def _remove(engine: Engine, rule: Rule, kept: timedelta, row: RowMapping) -> int:
    """A transaction for each, since one forecast can hold hundreds of megabytes."""
    with _unless_locked(), _giving_way(engine) as session:
        return session.connection().execute(rule.remove, {"kept": kept, **row}).rowcount
    return 0


@contextmanager
def _unless_locked() -> Iterator[None]:
    try:
        yield
    except OperationalError as error:
        if not isinstance(error.orig, LockNotAvailable):
            raise


@contextmanager
def _giving_way(engine: Engine) -> Iterator[Session]:
    with transaction(engine) as session:
        session.execute(_GIVE_WAY)
        yield session
