"""Read and write a provider's record, each time in a transaction that outlasts a failed job."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import func, select
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from app.db import snapshot, transaction
from app.providers.base import ProviderError, RateLimited, Source
from app.providers.models import ProviderRecord

FETCH_LOCKS = 0x46657463  # "Fetc"
LOCK_POLL = 0.1


def take_turn(session: Session, name: str, check_in: Callable[[], None]) -> None:
    """Wait until no other transaction has the turn of that name. This one then keeps it."""
    while not session.scalar(
        select(func.pg_try_advisory_xact_lock(FETCH_LOCKS, func.hashtext(name)))
    ):
        check_in()
        time.sleep(LOCK_POLL)


def recall(provider: Source) -> ProviderRecord:
    with snapshot(provider.engine) as session:
        return session.get(ProviderRecord, provider.name) or ProviderRecord(name=provider.name)


def remember(provider: Source, **fields: Any) -> None:
    with transaction(provider.engine) as session:
        session.execute(
            insert(ProviderRecord)
            .values(name=provider.name, **fields)
            .on_conflict_do_update(index_elements=[ProviderRecord.name], set_=fields)
        )


@contextmanager
def heeding_limits(provider: Source) -> Iterator[None]:
    """Refuse to start during a rate limit, and tell every other process of a new one."""
    until = recall(provider).paused_until
    if until is None or until <= datetime.now(UTC):
        try:
            yield
            return
        except RateLimited as error:
            until = datetime.now(UTC) + error.wait
            remember(provider, paused_until=until)
    raise ProviderError(
        f"{provider.title} is limiting requests, so none is sent before "
        f"{until:%Y-%m-%dT%H:%M:%SZ}. Try again then."
    )
