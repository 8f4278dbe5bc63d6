"""Fetch one series if need be, then fit, roll out and backtest the forecast's copy of it."""

from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import select, update
from sqlalchemy.orm import Session

import volt_core
from app.db import snapshot
from app.forecasts.members import fetch_members, history_of
from app.forecasts.models import (
    CalibrationRecord,
    Forecast,
    MemberRow,
    QuantilePath,
    Result,
)
from app.forecasts.results import pack_paths
from app.live.scoring import forecast_finished
from volt_core.errors import DataError, FitError
from worker.task import Context, Writer

CODE_VERSION = version("volt-forecast")


def run(context: Context) -> Writer:
    fetch_members(context.engine, context.settings, context.job_id, lambda: context.progress(0))
    with snapshot(context.engine) as session:
        request = session.scalar(select(Forecast).where(Forecast.job_id == context.job_id))
        if request is None:
            raise DataError("The forecast was deleted before it could run.")
        (member,) = request.members
        history = history_of(member)

    arguments: dict[str, Any] = {
        "horizon": request.horizon,
        "model": request.model,
        "kind": member.kind,
        "n_paths": request.n_paths,
        "seed": request.seed,
        "lookback": request.lookback,
        "device": context.settings.device,
    }
    forecast = volt_core.forecast(history, **arguments)
    quantiles = zip(request.quantiles, forecast.quantiles(request.quantiles).tolist(), strict=True)
    rows: list[MemberRow] = [
        _result(forecast, member.warnings),
        *(QuantilePath(level=level, path=path) for level, path in quantiles),
        _calibration(context, history, arguments, request.backtest_origins),
    ]
    for row in rows:
        row.forecast_id, row.member = member.forecast_id, member.member

    def write(session: Session) -> None:
        session.add_all(rows)
        session.execute(
            update(Forecast)
            .where(Forecast.id == request.id)
            .values(code_version=CODE_VERSION, device=forecast.device)
        )
        forecast_finished(session, request.id)

    return write


def _result(forecast: volt_core.Forecast, data_warnings: list[str]) -> Result:
    result = Result(
        parameters=dict(forecast.parameters),
        warnings=[*data_warnings, *forecast.warnings],
        converged=forecast.converged,
        steps_per_year=forecast.history.steps_per_year,
        paths=pack_paths(forecast.paths),
    )
    if forecast.volatility is not None and forecast.volatility_paths is not None:
        low, median, high = np.quantile(forecast.volatility_paths, [0.05, 0.5, 0.95], axis=0)
        result.volatility = np.concatenate([forecast.volatility, median]).tolist()
        result.volatility_p5, result.volatility_p95 = low.tolist(), high.tolist()
    return result


def _calibration(
    context: Context, history: pd.Series, arguments: dict[str, Any], origins: int
) -> CalibrationRecord:
    """A backtest that cannot be run costs the user a report, never the bands."""
    if origins == 0:
        return CalibrationRecord(origins=0, reason="backtest_origins is 0, so no backtest was run.")

    def progress(fraction: float) -> None:
        # The forecast itself took about as long as one origin does.
        context.progress((1 + fraction * origins) / (1 + origins))

    progress(0)
    try:
        report = volt_core.backtest(
            history, **arguments, origins=origins, progress=progress
        ).report()
    except (DataError, FitError) as error:
        return CalibrationRecord(origins=0, reason=str(error))
    return CalibrationRecord(
        origins=report.origins,
        crps=report.crps,
        nll=report.nll,
        calibration_error=report.calibration_error,
        report=report.model_dump(mode="json"),
    )
