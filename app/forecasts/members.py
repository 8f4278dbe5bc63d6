"""Give a forecast each of its series: at once if it is stored and fresh, or else in the worker."""

from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial

from pydantic import BaseModel
from sqlalchemy import Engine, select
from sqlalchemy.orm import Session

from app.db import transaction
from app.db.times import to_stored
from app.db.writes import write_all
from app.forecasts.joining import describe_faults, join
from app.forecasts.models import Forecast, Member
from app.providers.base import NamedBy, Need, ProviderError
from app.providers.earnings import earnings_warnings
from app.providers.refreshing import refresh
from app.providers.resolving import Resolved, feed_warnings, refresher
from app.providers.weather import refresh_weather, weather_need
from app.series.copies import chunk_writes
from app.series.models import Series
from app.series.observations import load_series
from app.series.store import stored_series
from app.settings import Settings
from volt_core.calendars import Calendar
from volt_core.data.kinds import Kind
from volt_core.data.series import TimeSeries
from volt_core.data.times import parse_time
from volt_core.errors import DataError
from volt_core.evaluation.moves import span_with_eves
from volt_core.evaluation.origins import backtest_span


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
    need = _need(forecast, resolved.series_id)
    if not (
        series is None
        or refresher(settings, series, need)
        or weather_need(session, settings, series, need, forecast.horizon)
    ):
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
            warnings += refresh_weather(engine, settings, need, request.horizon, check_in)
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
            write_all(session, *chunk_writes(*forecast.members))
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
    # In a joint forecast, a series that ends early is forecast further.
    horizon = None if forecast.joint else forecast.horizon
    eves = partial(
        span_with_eves,
        lookback=forecast.lookback,
        horizon=forecast.horizon,
        origins=0 if forecast.joint else forecast.backtest_origins,
    )
    try:
        history = load_series(session, series, need.count, forecast.as_of, horizon, eves)
        fitted = history.window(len(history), forecast.lookback)
    except DataError as error:
        scope = f" up to as_of {forecast.as_of}" if forecast.as_of else ""
        raise DataError(f"Series {series.id!r}{scope} cannot be forecast. {error}") from None
    history = TimeSeries.of(history, coordinates=(forecast.coordinates or {}).get(series.id))
    assert fitted.times is not None and isinstance(history.calendar, Calendar)
    fit_start, origin = to_stored(fitted.times[:: len(fitted) - 1])
    latitude, longitude = history.coordinates or (None, None)
    member = Member(
        forecast_id=forecast.id,
        member=number,
        series_key=series.key,
        series_id=series.id,
        kind=series.kind,
        dated=series.dated,
        source=series.source,
        calendar=history.calendar.name,
        latitude=latitude,
        longitude=longitude,
        warnings=feed_warnings(settings, series, need, fitted) + earnings_warnings(series),
        fit_start=fit_start,
        origin=origin,
        fit_observations=len(fitted),
        times=to_stored(history.ahead(forecast.horizon)),
        last_value=float(history.values[-1]),
    )
    member.keep(history, history.expected())
    return member
