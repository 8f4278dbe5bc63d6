"""Read and write a provider's record, each time in a transaction that outlasts a failed job."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any

from sqlalchemy.dialects.postgresql import insert

from app.db import snapshot, transaction
from app.providers.base import Provider, ProviderError, RateLimited
from app.providers.models import ProviderRecord


def recall(provider: Provider) -> ProviderRecord:
    with snapshot(provider.engine) as session:
        return session.get(ProviderRecord, provider.name) or ProviderRecord(name=provider.name)


def remember(provider: Provider, **fields: Any) -> None:
    with transaction(provider.engine) as session:
        session.execute(
            insert(ProviderRecord)
            .values(name=provider.name, **fields)
            .on_conflict_do_update(index_elements=[ProviderRecord.name], set_=fields)
        )


@contextmanager
def heeding_limits(provider: Provider) -> Iterator[None]:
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
