"""Give a forecast each of its series: at once if it is stored and fresh, or else in the worker."""

from collections.abc import Callable
from datetime import UTC, datetime

import numpy as np
from pydantic import BaseModel
from sqlalchemy import Engine, select
from sqlalchemy.orm import Session

from app.db import transaction
from app.db.times import stored_time, to_stored
from app.forecasts.joining import SPARE_TIMES, describe_faults, join
from app.forecasts.models import Forecast, Member
from app.http.tables import nullable
from app.providers.base import NamedBy, Need, ProviderError
from app.providers.refreshing import refresh
from app.providers.resolving import Resolved, age_warnings, refresher
from app.series.models import Series
from app.series.observations import load_latest
from app.series.store import stored_series
from app.settings import Settings
from volt_core.calendars import infer_calendar
from volt_core.data.kinds import Kind
from volt_core.data.series import MIN_OBSERVATIONS, backtest_span, prepare
from volt_core.data.times import parse_time
from volt_core.errors import DataError

# A short lookback alone would show too few holidays to tell the calendar by.
CALENDAR_EVIDENCE = 1000


class Awaited(BaseModel):
    member: int
    named_by: NamedBy
    series_id: str
    kind: Kind


def add_member(
    session: Session, settings: Settings, forecast: Forecast, named_by: NamedBy, resolved: Resolved
) -> None:
    """Add the next member to a new forecast, or leave it for `fetch_members`."""
    number, series = len(forecast.members) + len(forecast.awaited), resolved.series
    if series is not None and not refresher(settings, series, _need(forecast, series.id)):
        forecast.members.append(_snapshot(session, settings, forecast, number, series))
        return
    awaited = Awaited(
        member=number, named_by=named_by, series_id=resolved.series_id, kind=resolved.kind
    )
    forecast.awaited = [*forecast.awaited, awaited.model_dump()]


def fetch_members(
    engine: Engine, settings: Settings, request: Forecast, check_in: Callable[[], None]
) -> None:
    """Fetch and copy each awaited series. A later attempt at the job keeps those copies."""
    query = select(Forecast).where(Forecast.id == request.id)
    faults: dict[str, DataError | ProviderError] = {}
    for entry in request.awaited:
        awaited = Awaited.model_validate(entry)
        need = _need(request, awaited.series_id)
        try:
            warnings = refresh(engine, settings, awaited.named_by, need, check_in)
        except (DataError, ProviderError) as error:
            faults[awaited.series_id] = error
            continue
        with transaction(engine) as session:
            series = stored_series(session, awaited.series_id, keep=True)
            forecast = session.scalar(query.with_for_update(of=Forecast, key_share=True))
            if forecast is None or entry not in forecast.awaited:
                continue
            try:
                member = _fetched(session, settings, forecast, awaited, series)
            except DataError as error:
                faults[awaited.series_id] = error
                continue
            member.warnings = warnings + member.warnings
            forecast.members.append(member)
            forecast.awaited = [other for other in forecast.awaited if other != entry]
            if forecast.joint and not forecast.awaited:
                join(forecast)
    if faults and not request.joint:
        raise faults.popitem()[1]
    if faults:
        reasons = {series_id: str(error) for series_id, error in faults.items()}
        raise DataError(describe_faults(reasons, len(request.series_ids)))


def _fetched(
    session: Session,
    settings: Settings,
    forecast: Forecast,
    awaited: Awaited,
    series: Series | None,
) -> Member:
    if series is None or series.kind != awaited.kind:
        raise DataError(
            f"Series {awaited.series_id!r} was deleted, or uploaded as another kind, "
            "while this forecast waited for it. Request the forecast again."
        )
    member = _snapshot(session, settings, forecast, awaited.member, series)
    member.requested_at = forecast.created_at
    return member


def _need(forecast: Forecast, series_id: str) -> Need:
    span = backtest_span(forecast.lookback, forecast.horizon, forecast.backtest_origins)
    until = parse_time(forecast.as_of) if forecast.as_of else None
    return Need(series_id, span, until, datetime.now(UTC))


def _snapshot(
    session: Session, settings: Settings, forecast: Forecast, number: int, series: Series
) -> Member:
    need = _need(forecast, series.id)
    until = stored_time(need.until, series.dated) if need.until else None
    recent = load_latest(session, series, max(need.count, CALENDAR_EVIDENCE), until)
    seen = np.flatnonzero(~np.isnan(recent.to_numpy()))
    history = recent.iloc[seen[-need.count] :] if len(seen) > need.count else recent
    try:
        if len(seen) < MIN_OBSERVATIONS:
            # Before the calendar, whose complaint about a short history would say less.
            prepare(history, series.kind, forecast.lookback)
        observed = recent.index if len(seen) == len(recent) else recent.index[seen]
        calendar = infer_calendar(observed, series.kind, name=series.calendar, series_id=series.id)
        history = calendar.on_grid(history)
        fitted = prepare(history, series.kind, forecast.lookback)
    except DataError as error:
        scope = f" up to as_of {forecast.as_of}" if forecast.as_of else ""
        raise DataError(f"Series {series.id!r}{scope} cannot be forecast. {error}") from None
    times, values = to_stored(history.index), history.to_numpy()
    fit_start, origin = (times[at] for at in np.flatnonzero(~np.isnan(values))[[-len(fitted), -1]])
    stored_place = (series.latitude, series.longitude)
    latitude, longitude = (forecast.coordinates or {}).get(series.id, stored_place)
    steps = forecast.horizon + (SPARE_TIMES if forecast.joint else 0)
    return Member(
        forecast_id=forecast.id,
        member=number,
        series_key=series.key,
        series_id=series.id,
        kind=series.kind,
        dated=series.dated,
        source=series.source,
        calendar=calendar.name,
        latitude=latitude,
        longitude=longitude,
        warnings=age_warnings(settings, series, need, origin),
        fit_start=fit_start,
        origin=origin,
        fit_observations=len(fitted),
        history_times=times,
        history_values=nullable(values),
        times=to_stored(calendar.after(history.index[-1], steps)),
    )
