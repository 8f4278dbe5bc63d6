"""Compare models or test a portfolio, on the copies of the series that the request took."""

from sqlalchemy import select, update
from sqlalchemy.orm import Session

import volt_core
from app.backtests.models import Backtest
from app.backtests.store import load_copies
from app.db import snapshot
from volt_core.data.series import TimeSeries
from volt_core.errors import DataError
from volt_core.evaluation.reports import Comparison
from volt_core.simulation.device import Device, resolve_device
from worker.task import Context, Writer
from worker.tasks.forecast import CODE_VERSION
from worker.tasks.portfolio_backtest import backtest_holdings


def run(context: Context) -> Writer:
    with snapshot(context.engine) as session:
        request = session.scalar(select(Backtest).where(Backtest.job_id == context.job_id))
        if request is None:
            raise DataError("The backtest was deleted before it could run.")
        histories = load_copies(session, request)

    score = backtest_holdings if request.portfolio else _compare
    where = resolve_device(context.settings.device)
    report = score(context, request, histories, where).model_dump(mode="json")
    device = where.name if where.given else "cpu"

    def write(session: Session) -> None:
        session.execute(
            update(Backtest)
            .where(Backtest.id == request.id)
            .values(report=report, code_version=CODE_VERSION, device=device)
        )

    return write


def _compare(
    context: Context, request: Backtest, histories: dict[str, TimeSeries], device: Device
) -> Comparison:
    return volt_core.compare(
        histories,
        request.horizon,
        request.models,
        request.kind,
        request.n_paths,
        request.seed,
        baseline=request.baseline,
        origins=request.origins,
        stride=request.stride,
        lookback=request.lookback,
        device=device,
        progress=context.progress,
    )
