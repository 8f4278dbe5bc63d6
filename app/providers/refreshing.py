"""Fetch a series if it is new or stale, and store it. Workers call this."""

from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime

from sqlalchemy import Engine
from sqlalchemy.orm import Session

from app.db import transaction
from app.providers.base import Fetched, NamedBy, Need, Provider, ProviderError
from app.providers.earnings import fetch_earnings, store_earnings
from app.providers.memory import heeding_limits, take_turn
from app.providers.registry import allowed
from app.providers.resolving import refresher
from app.series.models import Series
from app.series.store import lock_series, stored_series, write_series
from app.settings import Settings
from volt_core.data.kinds import Kind
from volt_core.data.series import TimeSeries


def refresh(
    engine: Engine, settings: Settings, named_by: NamedBy, need: Need, check_in: Callable[[], None]
) -> list[str]:
    """Returns a warning if stored data has to do, and raises if there is none."""
    with transaction(engine) as session:
        # Jobs for one id take turns, and the later ones find it fresh. Uploads do not wait.
        take_turn(session, need.series_id, check_in)
        need = replace(need, now=datetime.now(UTC))
        stored = stored_series(session, need.series_id)
        if stored is None:
            sources = _first_sources(settings, named_by, need.series_id)
        elif source := refresher(settings, stored, need):
            sources = {source: stored.kind}
        else:
            return []

        causes = []
        for source, kind in sources.items():
            check_in()
            provider = source(engine, settings, check_in)
            try:
                with heeding_limits(provider):
                    fetched = provider.fetch(need, stored)
            except ProviderError as error:
                causes.append(str(error))
                continue
            earnings = {}
            if kind == "stock":  # Before the series is locked, so that no upload waits for it.
                earnings = fetch_earnings(
                    engine, settings, need.series_id, stored, need.now, check_in
                )
            key = stored.key if stored else None
            if series := _store(session, provider, need, kind, fetched, key):
                store_earnings(session, series, earnings)
            return []

    cause = " ".join(causes) or "It is not stored, and this worker has no provider to ask for it."
    if stored is None:
        raise ProviderError(
            f"{need.series_id!r} could not be fetched. {cause} "
            "You can also upload it with POST /series."
        )
    return [
        f"{need.series_id!r} could not be refreshed, so the data stored at "
        f"{stored.fetched_at:%Y-%m-%dT%H:%M:%SZ} was used. {cause}"
    ]


def _first_sources(
    settings: Settings, named_by: NamedBy, series_id: str
) -> dict[type[Provider], Kind]:
    return {
        provider: identity[1]
        for provider in allowed(settings)
        if provider.named_by == named_by
        and (provider.name in settings.providers.split(",") or provider.is_set_up())
        and (identity := provider.identify(series_id))
    }


def _store(
    session: Session, provider: Provider, need: Need, kind: Kind, fetched: Fetched, key: int | None
) -> Series | None:
    """An upload or a deletion during the fetch wins, and what was fetched is dropped."""
    session.expunge_all()
    series: Series | None
    if key is None:
        series = lock_series(session, need.series_id, kind, fetched.values.index, provider.name)
    else:
        series = session.get(Series, key, with_for_update={"key_share": True})
    if series is None or series.source != provider.name:
        return None
    series.fetched_at, series.fetch_state = need.now, fetched.state
    series.unit = "m/s" if kind == "wind" else series.unit  # As `Fetched` promises.
    if fetched.latitude is not None:
        series.latitude, series.longitude = fetched.latitude, fetched.longitude
    if len(fetched.values):
        write_series(session, series, TimeSeries.of(fetched.values, kind), whole=fetched.whole)
    return series
