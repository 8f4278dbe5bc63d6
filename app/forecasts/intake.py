"""Accept a forecast: check all that can be known now, and copy the data that it will use."""

import secrets
import uuid

import pandas as pd
from sqlalchemy.orm import Session

from app.calendars import infer_calendar
from app.forecasts.models import Forecast, Member
from app.forecasts.request import ForecastRequest
from app.jobs.store import create_job
from app.series.models import Series
from app.series.observations import load_latest
from app.series.store import find_series
from app.tables import nullable
from app.times import from_stored, parse_time, stored_time, to_stored
from volt_core.errors import DataError
from volt_core.history import backtest_span, prepare
from volt_core.options import check_horizon, resolve_lookback, resolve_model


def accept_forecast(session: Session, request: ForecastRequest) -> Forecast:
    """Add the forecast and its queued job. The caller commits, and then enqueues the job."""
    (name,) = request.names
    series = find_series(session, name, keep=True)
    model = resolve_model(request.model, series.kind)
    check_horizon(model, request.horizon)
    forecast = Forecast(
        id=uuid.uuid4(),
        model=model.model_dump(mode="json"),
        horizon=request.horizon,
        quantiles=request.quantiles,
        n_paths=request.n_paths,
        # Small enough to pass through a spreadsheet or JavaScript unchanged.
        seed=secrets.randbits(31) if request.seed is None else request.seed,
        as_of=request.as_of,
        lookback=resolve_lookback(model, request.lookback),
        backtest_origins=request.backtest_origins,
    )
    forecast.members = [_snapshot(session, series, forecast)]
    forecast.job = create_job(session, "forecast", f"/forecasts/{forecast.id}")
    session.add(forecast)
    return forecast


def history_of(member: Member) -> pd.Series:
    """The copied observations, as `volt_core` takes them."""
    index = from_stored(member.history_times, member.dated)
    return pd.Series(member.history_values, index, dtype=float)


def _snapshot(session: Session, series: Series, forecast: Forecast) -> Member:
    until = stored_time(parse_time(forecast.as_of), series.dated) if forecast.as_of else None
    span = backtest_span(forecast.lookback, forecast.horizon, forecast.backtest_origins)
    history = load_latest(session, series, span, until)
    try:
        fitted = prepare(history, series.kind, forecast.lookback)
    except DataError as error:
        scope = f" up to as_of {forecast.as_of}" if forecast.as_of else ""
        raise DataError(f"Series {series.id!r}{scope} cannot be forecast. {error}") from None
    times = infer_calendar(history.index, series.kind).after(history.index[-1], forecast.horizon)
    fit_start, origin = to_stored(history.dropna().index[[-len(fitted), -1]])
    return Member(
        member=0,
        series_key=series.key,
        series_id=series.id,
        kind=series.kind,
        dated=series.dated,
        fit_start=fit_start,
        origin=origin,
        fit_observations=len(fitted),
        history_times=to_stored(history.index),
        history_values=nullable(history.to_numpy()),
        times=to_stored(times),
    )
