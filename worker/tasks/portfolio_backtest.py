"""Backtest a portfolio's value at risk under each model of a request."""

from functools import partial

import volt_core
from app.backtests.models import Backtest
from volt_core.data.series import TimeSeries
from volt_core.evaluation.var_record import VarRecord
from volt_core.risk.portfolios import Portfolio
from volt_core.simulation.device import Device
from worker.task import Context


def backtest_holdings(
    context: Context, request: Backtest, histories: dict[str, TimeSeries], device: Device
) -> VarRecord:
    def progress(done: int, fraction: float) -> None:
        context.progress((done + fraction) / len(request.models))

    records = [
        volt_core.backtest_portfolio(
            histories,
            request.horizon,
            model,
            request.kind,
            request.n_paths,
            request.seed,
            **Portfolio.model_validate(request.portfolio).model_dump(),
            origins=request.origins,
            stride=request.stride,
            lookback=request.lookback,
            device=device,
            progress=partial(progress, done),
        )
        for done, model in enumerate(request.models)
    ]
    outcomes = [outcome for record in records for outcome in record.outcomes]
    return VarRecord(
        outcomes=sorted(outcomes, key=lambda outcome: outcome.time),
        warnings=list(dict.fromkeys(said for record in records for said in record.warnings)),
    )
