"""Fetch a forecast's series if need be, then fit, roll out and backtest its copies of them."""

from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import select, update
from sqlalchemy.orm import Session

import volt_core
from app.db import snapshot
from app.forecasts.joining import joint_warnings, listed, places
from app.forecasts.members import fetch_members, history_of
from app.forecasts.models import (
    CalibrationRecord,
    Forecast,
    JointResult,
    Member,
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
        members = request.members
        histories = {member.series_id: history_of(member) for member in members}

    arguments: dict[str, Any] = {
        "horizon": request.horizon,
        "model": request.model,
        "kind": members[0].kind,
        "n_paths": request.n_paths,
        "seed": request.seed,
        "lookback": request.lookback,
        "device": context.settings.device,
    }
    forecasts, shared = _forecast(request, histories, arguments)
    origins = request.backtest_origins

    def progress(done: int, fraction: float) -> None:
        # The forecast itself took about as long as one origin of every series does.
        context.progress((1 + origins * (done + fraction) / len(members)) / (1 + origins))

    rows: list[MemberRow] = []
    for done, (member, history) in enumerate(zip(members, histories.values(), strict=True)):
        forecast = forecasts[done]
        quantiles = forecast.quantiles(request.quantiles).tolist()
        own = [
            _result(forecast, member.warnings),
            *(
                QuantilePath(level=level, path=path)
                for level, path in zip(request.quantiles, quantiles, strict=True)
            ),
            _calibration(history, arguments, origins, partial(progress, done)),
        ]
        for row in own:
            row.forecast_id, row.member = member.forecast_id, member.member
        rows += own
    device = forecast.device

    def write(session: Session) -> None:
        session.add_all([*shared, *(row for row in rows if not isinstance(row, Result))])
        # One statement for all the paths would copy them several times over.
        for result in (row for row in rows if isinstance(row, Result)):
            session.add(result)
            session.flush()
        session.execute(
            update(Forecast)
            .where(Forecast.id == request.id)
            .values(code_version=CODE_VERSION, device=device)
        )
        forecast_finished(session, request.id)

    return write


def _forecast(
    request: Forecast, histories: dict[str, pd.Series], arguments: dict[str, Any]
) -> tuple[list[volt_core.Forecast], list[JointResult]]:
    """Each member's forecast, and the row of what they share if it is a joint one."""
    if not request.joint:
        return [volt_core.forecast(*histories.values(), **arguments)], []
    frame, members = pd.DataFrame(histories), request.members
    joint = volt_core.forecast_joint(frame, **arguments, coordinates=places(members))
    shared = JointResult(
        forecast_id=request.id,
        parameters=dict(joint.parameters),
        warnings=[*joint_warnings(members), *joint.warnings, *_see_members(members, joint.members)],
        converged=joint.converged,
        returns=joint.correlations["returns"].ravel().tolist(),
        volatility=joint.correlations["volatility"].ravel().tolist(),
    )
    return joint.members, [shared]


def _see_members(members: list[Member], forecasts: list[volt_core.Forecast]) -> list[str]:
    pairs = zip(members, forecasts, strict=True)
    names = [member.series_id for member, own in pairs if member.warnings or own.warnings]
    return [f"See `members` for the warnings about {listed(names)}."] if names else []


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
    history: pd.Series, arguments: dict[str, Any], origins: int, progress: Callable[[float], None]
) -> CalibrationRecord:
    """A backtest that cannot be run costs the user a report, never the bands."""
    if origins == 0:
        return CalibrationRecord(origins=0, reason="backtest_origins is 0, so no backtest was run.")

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
