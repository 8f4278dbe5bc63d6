"""Accept a backtest: check all that can be known now, and copy the data that it will use."""

import uuid

from sqlalchemy.orm import Session

from app.backtests import limits
from app.backtests.models import Backtest, Input
from app.backtests.request import BacktestRequest
from app.db.writes import write_all
from app.forecasts.fields import resolve_seed
from app.forecasts.limits import MAX_HISTORY, MAX_JOINT_VALUES
from app.http.problems import Problem
from app.jobs.costs import forecast_seconds, priority_for
from app.jobs.store import create_job
from app.portfolios.naming import keep_portfolio, with_names
from app.providers.base import NamedBy
from app.providers.resolving import resolve
from app.series.copies import chunk_writes
from app.series.models import Series
from app.series.observations import load_series
from app.series.store import find_series
from app.settings import Settings
from volt_core.data.kinds import WEATHER_KINDS, Kind
from volt_core.data.named import listed
from volt_core.data.series import TimeSeries
from volt_core.errors import DataError
from volt_core.evaluation.compared_models import ComparedModels, resolve_compared
from volt_core.evaluation.moves import span_with_eves
from volt_core.evaluation.origins import backtest_span, backtest_stride, choose_origins, none_usable
from volt_core.evaluation.portfolio_origins import check_paths
from volt_core.options import check_joint_model

MAX_ROWS_WITH_GAPS = 2 * MAX_HISTORY


def accept_backtest(session: Session, request: BacktestRequest, settings: Settings) -> Backtest:
    """Add the backtest and its queued job. The caller commits, and then enqueues the job."""
    portfolio, baseline = None, request.baseline
    if request.portfolio_id:
        portfolio, baseline = (
            keep_portfolio(session, settings, request.portfolio_id)[0],
            request.models[0],
        )
        request = with_names(request, "series_ids", list(portfolio.amounts))
    elif not request.series_ids:
        request = request.model_copy(update={"series_ids": _stored_ids(session, settings, request)})
    stored = [find_series(session, name, keep=True) for name in request.series_ids]
    kind = _shared_kind(stored)
    weather = kind in WEATHER_KINDS and any(series.covariate_names for series in stored)
    compared = resolve_compared(
        request.models, baseline, kind, request.horizon, request.lookback, weather
    )
    if portfolio:
        _check_joint(request, compared)
    limits.check_memory(
        len(stored), request.origins, len(compared.models), request.horizon, request.n_paths
    )
    backtest = Backtest(
        **request.model_dump(
            exclude={
                "models",
                "baseline",
                "stride",
                "seed",
                "portfolio_id",
                "tickers",
                "station_ids",
            }
        ),
        portfolio=portfolio.model_dump() if portfolio else None,
        id=uuid.uuid4(),
        kind=kind,
        models=[labelled.options.model_dump(mode="json") for labelled in compared.models],
        baseline=compared.baseline.options.model_dump(mode="json"),
        stride=request.stride or backtest_stride(request.horizon),
        seed=resolve_seed(request.seed),
    )
    span = backtest_span(compared.lookback, backtest.horizon, backtest.origins, backtest.stride)
    needed = sum(min(span, series.observations) for series in stored)
    limits.check_size("series x (lookback + origins x stride)", needed, MAX_HISTORY)

    def with_eves(history: TimeSeries) -> int:
        longer = span_with_eves(history, compared.lookback, backtest.horizon, backtest.origins)
        return longer if longer <= MAX_HISTORY // len(stored) else 0

    histories = [
        load_series(session, series, span, backtest.as_of, backtest.horizon, with_eves)
        for series in stored
    ]
    seconds = _seconds(histories, backtest, compared)
    limits.check_time(seconds, settings.job_timeout)
    rows = 0
    for position, (series, history) in enumerate(zip(stored, histories, strict=True)):
        rows += len(values := history.expected())
        limits.check_size("series x rows, with the missing ones", rows, MAX_ROWS_WITH_GAPS)
        copy = Input(position=position, series_id=backtest.series_ids[position], dated=series.dated)
        copy.keep(history, values)
        backtest.inputs.append(copy)
    write_all(session, *chunk_writes(*backtest.inputs))
    backtest.job = create_job(
        session, "backtest", f"/backtests/{backtest.id}", priority_for(seconds), seconds
    )
    session.add(backtest)
    return backtest


def _stored_ids(session: Session, settings: Settings, request: BacktestRequest) -> list[str]:
    """What the tickers or the stations stand for, as in a forecast, which also fetches them."""
    named_by: NamedBy = "ticker" if request.tickers else "station_id"
    names = request.tickers or request.station_ids
    found = [resolve(session, settings, named_by, name) for name in names]
    if missing := [each.series_id for each in found if each.series is None]:
        raise Problem(
            404,
            f"A backtest fetches nothing, and these are not stored: {listed(missing)}. Upload "
            f"them, or fetch them by sending the same {named_by}s to POST /batches.",
        )
    return list(dict.fromkeys(each.series_id for each in found))


def _check_joint(request: BacktestRequest, compared: ComparedModels) -> None:
    check_paths(request.n_paths)
    values = len(request.series_ids) * request.horizon * request.n_paths
    limits.check_size("series x horizon x n_paths", values, MAX_JOINT_VALUES)
    for labelled in compared.models:
        check_joint_model(labelled.options)


def _shared_kind(stored: list[Series]) -> Kind:
    first = stored[0]
    for series in stored:
        if series.kind != first.kind:
            raise DataError(
                f"Series {first.id!r} has kind {first.kind!r}, and {series.id!r} has "
                f"{series.kind!r}. Request one backtest for each kind."
            )
    return first.kind


def _seconds(histories: list[TimeSeries], backtest: Backtest, compared: ComparedModels) -> float:
    """How long the usable series should take. A DataError if there are none."""
    seconds, reasons = 0.0, {}
    for name, history in zip(backtest.series_ids, histories, strict=True):
        try:
            origins = choose_origins(
                history, backtest.horizon, compared.lookback, backtest.origins, backtest.stride
            )
            history.window(origins[-1] + 1, len(history))  # refuses a constant series
        except DataError as error:
            reasons[name] = str(error)
            continue
        seconds += len(origins) * sum(
            forecast_seconds(
                labelled.options,
                [min(labelled.lookback, len(history))],
                backtest.horizon,
                backtest.n_paths,
                labelled.weather,
            )
            for labelled in compared.models
        )
    if len(reasons) == len(histories):
        raise none_usable(reasons)
    return seconds
