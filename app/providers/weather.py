"""Keep the weather forecasts of a series with coordinates current. A failure stops no forecast."""

import math
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pandas as pd
from sqlalchemy import Engine
from sqlalchemy.orm import Session

from app.db import transaction
from app.db.times import to_stored
from app.providers.base import Need, ProviderError, WeatherNeed
from app.providers.memory import heeding_limits, take_turn
from app.providers.registry import weather_provider
from app.providers.resolving import Resolved
from app.series.covariates import clear_covariates, write_covariates
from app.series.models import UPLOAD, Series
from app.series.observations import load_series
from app.series.store import stored_series
from app.settings import Settings
from volt_core.data.covariates import Covariates
from volt_core.data.kinds import PRICE_KINDS, WEATHER_KINDS
from volt_core.reading.weather import RUN_INTERVAL

DAY = timedelta(days=1)


def has_weather(settings: Settings, resolved: Resolved) -> bool:
    """Whether it is wind or power that has a weather forecast, or is about to fetch one."""
    series = resolved.series
    has_place = series is None or series.latitude is not None  # A station comes with its own.
    can_fetch = has_place and weather_provider(settings) is not None
    return resolved.kind in WEATHER_KINDS and (can_fetch or bool(series and series.covariate_names))


def weather_need(
    session: Session, settings: Settings, series: Series, need: Need, horizon: int
) -> WeatherNeed | None:
    """All that the series should hold for a forecast, or None if there is nothing to fetch."""
    source = weather_provider(settings)
    if source is None or series.latitude is None or series.longitude is None:
        return None
    if series.kind in PRICE_KINDS or series.covariates_source == UPLOAD:
        return None
    as_of = need.until.isoformat() if need.until else None
    history = load_series(session, series, need.count, as_of)
    if history.times is None or len(history) < 2:
        return None
    start, origin = to_stored(history.times[[0, -1]])
    # The latest run at an origin can be three intervals old.
    reach = to_stored(history.ahead(horizon))[-1] - origin + 3 * RUN_INTERVAL
    wanted = WeatherNeed(
        place=(series.latitude, series.longitude),
        start=start,
        end=pd.Timestamp(min(origin, need.now)).floor(RUN_INTERVAL).to_pydatetime(),
        days=min(math.ceil(reach / DAY), source.most_days),
    )
    if (held := _held(series)) is None:
        return wanted
    wanted.start, wanted.end = min(start, held.start), max(wanted.end, held.end)
    wanted.days = max(wanted.days, held.days)
    return None if wanted == held else wanted


def refresh_weather(
    engine: Engine, settings: Settings, need: Need, horizon: int, check_in: Callable[[], None]
) -> list[str]:
    """Fetch and store what a forecast lacks. Returns a warning if that fails."""
    if (source := weather_provider(settings)) is None:
        return []
    with transaction(engine) as session:
        take_turn(session, need.series_id, check_in)
        need = replace(need, now=datetime.now(UTC))
        series = stored_series(session, need.series_id)
        if not series or not (wanted := weather_need(session, settings, series, need, horizon)):
            return []
        held, asked = _held(series), wanted
        if held and (held.start, held.days) == (wanted.start, wanted.days):
            asked = wanted.model_copy(update={"start": held.end})
        provider = source(engine, settings, check_in)
        try:
            with heeding_limits(provider):
                rows = provider.fetch(asked, series.kind, need.now)
        except ProviderError as error:
            outcome = "only earlier ones were" if series.covariate_names else "none was"
            return [f"No weather forecast for {series.id!r} came, so {outcome} used. {error}"]
        _store(session, series.key, provider.name, wanted, rows, whole=held is None)
    return []


def _held(series: Series) -> WeatherNeed | None:
    """What was fetched, unless the series has moved since."""
    held = WeatherNeed.model_validate(series.covariates_state) if series.covariates_state else None
    return held if held and held.place == (series.latitude, series.longitude) else None


def _store(
    session: Session, key: int, source: str, wanted: WeatherNeed, rows: pd.DataFrame, *, whole: bool
) -> None:
    """An upload or a deletion during the fetch wins, and what was fetched is dropped."""
    session.expunge_all()
    series = session.get(Series, key, with_for_update={"key_share": True})
    if series is None or series.covariates_source == UPLOAD:
        return
    if whole:
        clear_covariates(session, series)
    elif series.covariates_state is None:
        return
    write_covariates(session, series, Covariates.of(rows), source)
    series.covariates_state = wanted.model_dump(mode="json")
