"""Compare models, on the copies of the series that the request took."""

from sqlalchemy import select, update
from sqlalchemy.orm import Session

import volt_core
from app.backtests.models import Backtest
from app.backtests.store import load_copies
from app.db import snapshot
from volt_core.errors import DataError
from volt_core.simulation.device import resolve_device
from worker.task import Context, Writer
from worker.tasks.forecast import CODE_VERSION


def run(context: Context) -> Writer:
    with snapshot(context.engine) as session:
        request = session.scalar(select(Backtest).where(Backtest.job_id == context.job_id))
        if request is None:
            raise DataError("The backtest was deleted before it could run.")
        histories = load_copies(session, request)

    report = volt_core.compare(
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
        device=context.settings.device,
        progress=context.progress,
    ).model_dump(mode="json")
    device = resolve_device(context.settings.device).name

    def write(session: Session) -> None:
        session.execute(
            update(Backtest)
            .where(Backtest.id == request.id)
            .values(report=report, code_version=CODE_VERSION, device=device)
        )

    return write
