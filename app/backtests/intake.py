"""Accept a backtest: check all that can be known now, and copy the data that it will use."""

import uuid

import pandas as pd
from sqlalchemy.orm import Session

from app.backtests import limits
from app.backtests.models import Backtest, Input
from app.backtests.request import BacktestRequest
from app.db.times import stored_time, to_stored
from app.forecasts.fields import resolve_seed
from app.forecasts.limits import MAX_HISTORY
from app.http.tables import nullable
from app.jobs.store import create_job
from app.series.models import Series
from app.series.observations import load_latest
from app.series.store import find_series
from volt_core.calendars import on_own_grid
from volt_core.data.kinds import Kind
from volt_core.data.series import backtest_stride, observe
from volt_core.data.times import parse_time
from volt_core.errors import DataError
from volt_core.evaluation.compared_models import Lineup, line_up
from volt_core.evaluation.origins import choose_origins, none_usable

MAX_ROWS_WITH_GAPS = 2 * MAX_HISTORY


def accept_backtest(session: Session, request: BacktestRequest, timeout: float) -> Backtest:
    """Add the backtest and its queued job. The caller commits, and then enqueues the job."""
    stored = [find_series(session, name, keep=True) for name in request.series_ids]
    kind = _shared_kind(stored)
    lineup = line_up(request.models, request.baseline, kind, request.horizon, request.lookback)
    limits.check_memory(
        len(stored), request.origins, len(lineup.entrants), request.horizon, request.n_paths
    )
    backtest = Backtest(
        **request.model_dump(exclude={"models", "baseline", "stride", "seed"}),
        id=uuid.uuid4(),
        kind=kind,
        models=[entrant.options.model_dump(mode="json") for entrant in lineup.entrants],
        baseline=lineup.baseline.options.model_dump(mode="json"),
        stride=request.stride or backtest_stride(request.horizon),
        seed=resolve_seed(request.seed),
    )
    histories = _load(session, stored, backtest, lineup.lookback)
    limits.check_time(_seconds(histories, backtest, lineup), timeout)
    backtest.inputs = [
        Input(
            position=position,
            dated=series.dated,
            history_times=to_stored(history.index),
            history_values=nullable(history.to_numpy()),
        )
        for position, (series, history) in enumerate(zip(stored, histories, strict=True))
    ]
    backtest.job = create_job(session, "backtest", f"/backtests/{backtest.id}", "background")
    session.add(backtest)
    return backtest


def _shared_kind(stored: list[Series]) -> Kind:
    first = stored[0]
    for series in stored:
        if series.kind != first.kind:
            raise DataError(
                f"Series {first.id!r} has kind {first.kind!r}, and {series.id!r} has "
                f"{series.kind!r}. Request one backtest for each kind."
            )
    return first.kind


def _load(
    session: Session, stored: list[Series], backtest: Backtest, lookback: int
) -> list[pd.Series]:
    span = lookback + backtest.horizon + (backtest.origins - 1) * backtest.stride
    needed = sum(min(span, series.observations) for series in stored)
    limits.check_size("series x (lookback + origins x stride)", needed, MAX_HISTORY)
    as_of = parse_time(backtest.as_of) if backtest.as_of else None
    histories, rows = [], 0
    for series in stored:
        until = stored_time(as_of, series.dated) if as_of else None
        latest = load_latest(session, series, span, until)
        histories.append(
            on_own_grid(latest, series.kind, name=series.calendar, series_id=series.id)
        )
        rows += len(histories[-1])
        limits.check_size("series x rows, with the missing ones", rows, MAX_ROWS_WITH_GAPS)
    return histories


def _seconds(histories: list[pd.Series], backtest: Backtest, lineup: Lineup) -> float:
    """How long the usable series should take. A DataError if there are none."""
    seconds, reasons = 0.0, {}
    for name, values in zip(backtest.series_ids, histories, strict=True):
        try:
            history = observe(values, backtest.kind)
            origins = choose_origins(
                history, backtest.horizon, lineup.lookback, backtest.origins, backtest.stride
            )
            history.window(origins[-1] + 1, len(history))  # refuses a constant series
        except DataError as error:
            reasons[name] = str(error)
            continue
        seconds += len(origins) * sum(
            limits.forecast_seconds(entrant, len(history), backtest.horizon * backtest.n_paths)
            for entrant in lineup.entrants
        )
    if len(reasons) == len(histories):
        raise none_usable(reasons)
    return seconds
