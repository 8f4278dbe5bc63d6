"""Accept a forecast: check all that can be known now, and copy the data that it will use."""

import uuid

from sqlalchemy.orm import Session

from app.db.writes import insertion, write_all
from app.forecasts.fields import resolve_seed
from app.forecasts.joining import check_alike, check_steps, describe_faults, join
from app.forecasts.members import add_member
from app.forecasts.models import Forecast
from app.forecasts.request import PLURALS, ForecastRequest
from app.http.problems import Problem
from app.jobs.costs import priority_for, request_seconds
from app.jobs.models import Job
from app.jobs.store import new_job
from app.portfolios.naming import keep_portfolio, with_names
from app.providers.resolving import Resolved, resolve
from app.providers.weather import has_weather
from app.series.copies import chunk_writes
from app.settings import Settings
from volt_core.data.named import listed
from volt_core.errors import DataError, OptionError
from volt_core.options import check_horizon, check_joint_model, resolve_lookback, resolve_model


def accept_forecast(
    session: Session,
    request: ForecastRequest,
    settings: Settings | None = None,
    job: Job | None = None,
    schedule_id: uuid.UUID | None = None,
) -> Forecast:
    """Store the forecast, with a new job unless it is given one.

    The caller commits, and then enqueues the job. What this returns is not in the session.
    """
    settings = settings or Settings()
    portfolio = None
    if request.portfolio_id:
        portfolio, named_by = keep_portfolio(session, settings, request.portfolio_id)
        request = with_names(request, PLURALS[named_by], list(portfolio.amounts))
    named = _resolve_all(session, settings, request)
    kinds = {each.series_id: each.kind for each in named.values()}
    check_alike("kind", kinds, "Forecast each kind apart, or upload them as one kind.")
    model = resolve_model(request.model, next(iter(kinds.values())))
    check_horizon(model, request.horizon)
    if request.joint:
        check_joint_model(model)
    weather = any(has_weather(settings, each) for each in named.values())
    forecast = Forecast(
        id=uuid.uuid4(),
        model=model.model_dump(mode="json"),
        horizon=request.horizon,
        quantiles=request.quantiles,
        n_paths=request.n_paths,
        seed=resolve_seed(request.seed),
        as_of=request.as_of,
        lookback=resolve_lookback(model, request.lookback, weather),
        backtest_origins=request.backtest_origins,
        joint=request.joint,
        coordinates={named[name].series_id: at for name, at in request.coordinates.items()} or None,
        portfolio=portfolio.model_dump() if portfolio else None,
        awaited=[],
        latest=request.latest,
        schedule_id=schedule_id,
    )
    faults = {}
    for named_by, name in request.names:
        try:
            add_member(session, settings, forecast, named_by, named[name])
        except DataError as error:
            faults[name] = str(error)
    if faults:
        raise DataError(describe_faults(faults, len(named)))
    if forecast.awaited:
        check_steps(forecast.members)
    elif forecast.joint:
        join(forecast)
    fitted = [member.fit_observations for member in forecast.members]
    fitted += [forecast.lookback] * len(forecast.awaited)
    seconds = request_seconds(
        model, fitted, forecast.horizon, forecast.n_paths, forecast.backtest_origins, weather
    )
    writes = []
    if job is None:
        job, queued = new_job(
            "forecast", f"/forecasts/{forecast.id}", priority_for(seconds), seconds
        )
        writes.append(queued)
    forecast.job, forecast.job_id = job, job.id
    rows = map(insertion, (forecast, *forecast.members))
    write_all(session, *writes, *chunk_writes(*forecast.members), *rows)
    return forecast


def _resolve_all(
    session: Session, settings: Settings, request: ForecastRequest
) -> dict[str, Resolved]:
    """What each name in the request stands for."""
    named, unknown = {}, {}
    for named_by, name in request.names:
        try:
            named[name] = resolve(session, settings, named_by, name)
        except Problem as problem:
            unknown[name] = problem.detail
    if unknown:
        raise Problem(404, describe_faults(unknown, len(request.names)))
    ids = [named[name].series_id for _, name in request.names]
    if repeated := [each for each in dict.fromkeys(ids) if ids.count(each) > 1]:
        raise OptionError(f"The request names {listed(repeated)} more than once. Name each once.")
    return named
