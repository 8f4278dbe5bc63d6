"""Keep a fetched stock's earnings dates current. A failure here never stops a forecast."""

from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import Engine, update
from sqlalchemy.orm import Session

from app.providers.base import ProviderError
from app.providers.memory import heeding_limits
from app.providers.registry import BY_NAME, allowed
from app.series.models import UPLOAD, Series
from app.settings import Settings
from volt_core.reading.events import written

# Firms name their dates weeks ahead.
MAX_AGE = timedelta(days=1)


def fetch_earnings(
    engine: Engine,
    settings: Settings,
    series_id: str,
    stored: Series | None,
    now: datetime,
    check_in: Callable[[], None],
) -> dict[str, Any]:
    """The columns of a stock's row that change: its events, or why they could not be fetched."""
    if stored and stored.events_source == UPLOAD:
        return {}
    if stored and stored.events_fetched_at and now - stored.events_fetched_at < MAX_AGE:
        return {}
    source = next((each for each in allowed(settings) if each.has_earnings), None)
    if source is None:
        return {"events_fault": "No provider in VOLT_PROVIDERS has them."}
    check_in()
    provider = source(engine, settings, check_in)
    try:
        with heeding_limits(provider):
            events = written(provider.earnings(series_id))
    except ProviderError as error:
        return {"events_fault": str(error)}
    return {
        "events": events,
        "events_source": provider.name,
        "events_fetched_at": now,
        "events_fault": None,
    }


def store_earnings(session: Session, series: Series, columns: dict[str, Any]) -> None:
    """Events that a user sent win, even if they came during the fetch."""
    if columns:
        theirs = Series.events_source.is_distinct_from(UPLOAD)
        session.execute(update(Series).where(Series.key == series.key, theirs).values(columns))


def earnings_warnings(series: Series) -> list[str]:
    """For every forecast until a fetch succeeds, or the user sends the dates."""
    if series.events_fault is None or series.source not in BY_NAME:
        return []
    outcome = "so the bands do not widen on report days"
    if series.events_fetched_at:
        outcome = f"so those of {series.events_fetched_at:%Y-%m-%d} were used"
    return [
        f"The earnings dates of {series.id!r} could not be fetched, {outcome}. "
        f"{series.events_fault} You can also send them with PUT /series/{series.id}/events."
    ]
