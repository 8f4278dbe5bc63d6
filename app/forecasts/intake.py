"""Accept a forecast: check all that can be known now, and copy the data that it will use."""

import secrets
import uuid

from sqlalchemy.orm import Session

from app.forecasts.members import add_member
from app.forecasts.models import Forecast
from app.forecasts.request import ForecastRequest
from app.jobs.store import create_job
from app.providers.resolving import resolve
from app.settings import Settings
from volt_core.options import check_horizon, resolve_lookback, resolve_model


def accept_forecast(
    session: Session, request: ForecastRequest, settings: Settings | None = None
) -> Forecast:
    """Add the forecast and its queued job. The caller commits, and then enqueues the job."""
    settings = settings or Settings()
    ((named_by, name),) = request.names
    series = resolve(session, settings, named_by, name)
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
        awaited=[],
    )
    add_member(session, settings, forecast, named_by, series)
    forecast.job = create_job(session, "forecast", f"/forecasts/{forecast.id}")
    session.add(forecast)
    return forecast
