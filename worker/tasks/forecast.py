"""Fetch a forecast's series if need be, then fit, roll out and backtest its copies of them."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np
from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session, joinedload, raiseload

import volt_core
from app.db import autocommit
from app.db.writes import Write, write_all
from app.forecasts.members import fetch_members
from app.forecasts.models import CalibrationRecord, Forecast, JointResult, Member
from app.forecasts.result_writer import bands_write, store_result, volatility_writes
from app.live.measures import LEVELS
from app.live.recording import member_entry
from app.portfolios.record import entry_writer
from volt_core.data.named import listed
from volt_core.data.series import TimeSeries
from volt_core.errors import DataError, FitError
from volt_core.evaluation.reuse import ScoreCache
from volt_core.simulation.device import resolve_device
from worker.task import Context, Writer
from worker.tasks.gathering import draw_with_others, order_of
from worker.tasks.kept_scores import KeptScores

CODE_VERSION = version("volt-forecast")

REQUEST = (
    select(Forecast)
    .where(Forecast.job_id == bindparam("job_id"))
    .options(raiseload(Forecast.job), joinedload(Forecast.members).undefer_group("sent"))
)


def run(context: Context, *, shared: bool = False) -> Writer:
    """If `shared`, it may be drawn together with other jobs."""
    request = _load(context)
    if request.awaited:
        fetch_members(context.engine, context.settings, request, lambda: context.progress(0))
        request = _load(context)
    members = request.members
    histories = {member.series_id: member.series() for member in members}

    device = resolve_device(context.settings.device)
    arguments: dict[str, Any] = {
        "horizon": request.horizon,
        "model": request.model,
        "kind": members[0].kind,
        "n_paths": request.n_paths,
        "seed": request.seed,
        "lookback": request.lookback,
        "device": device,
    }
    origins = request.backtest_origins
    kept = [KeptScores(context.engine, request, member) for member in members if origins]
    order = order_of(request, kept, device) if shared else None
    drawn = draw_with_others(context, order, device) if order else None
    forecasts, joint = ([drawn], []) if drawn else _forecast(request, histories, arguments)
    if order:
        arguments["device"] = order.backtest_device(device)
    # Another thread sorts the paths, while this one backtests and Postgres stores them.
    sorter = ThreadPoolExecutor(1)
    summaries = [
        sorter.submit(_quantiles, request, member, own)
        for member, own in zip(members, forecasts, strict=True)
    ]
    sorter.shutdown(wait=False)
    enter_portfolio = entry_writer(request, forecasts, joint[0]) if request.portfolio else None

    def progress(done: int, fraction: float) -> None:
        # The forecast itself took about as long as one origin of every series does.
        context.progress((1 + origins * (done + fraction) / len(members)) / (1 + origins))

    calibrations = [
        _calibration(history, arguments, origins, kept[done].cache, partial(progress, done))
        if origins
        else CalibrationRecord(origins=0, reason="backtest_origins is 0, so no backtest was run.")
        for done, history in enumerate(histories.values())
    ]

    def write(session: Session) -> None:
        if enter_portfolio:
            enter_portfolio(session)
        session.add_all(joint)
        for member, forecast, calibration, quantiles in zip(
            members, forecasts, calibrations, summaries, strict=True
        ):
            store_result(session, member, forecast, calibration, CODE_VERSION)
            write_all(session, *quantiles.result())
        for scores in kept:
            scores.write(session)

    return write


def _load(context: Context) -> Forecast:
    with autocommit(context.engine) as connection, Session(connection) as session:
        request = session.scalars(REQUEST, {"job_id": context.job_id}).unique().one_or_none()
    if request is None:
        raise DataError("The forecast was deleted before it could run.")
    return request


def _forecast(
    request: Forecast, histories: dict[str, TimeSeries], arguments: dict[str, Any]
) -> tuple[list[volt_core.Forecast], list[JointResult]]:
    """Each member's forecast, and the row of what they share if it is a joint one."""
    if not request.joint:
        (history,) = histories.values()
        return [volt_core.forecast(history, **arguments)], []
    joint = volt_core.forecast_joint(histories, **arguments)
    shared = JointResult(
        forecast_id=request.id,
        parameters=dict(joint.parameters),
        warnings=[*joint.warnings, *_see_members(request.members, joint.members)],
        converged=joint.converged,
        returns=joint.correlations["returns"].ravel().tolist(),
        volatility=joint.correlations["volatility"].ravel().tolist(),
    )
    return joint.members, [shared]


def _quantiles(request: Forecast, member: Member, forecast: volt_core.Forecast) -> list[Write]:
    """Of its volatility, its bands and its live entry. One sort serves the last two."""
    levels = request.quantiles
    bands, live = np.split(forecast.quantiles([*levels, *LEVELS]), [len(levels)])
    return [
        *volatility_writes(member, forecast),
        bands_write(member, levels, bands),
        member_entry(request, member, live),
    ]


def _see_members(members: list[Member], forecasts: list[volt_core.Forecast]) -> list[str]:
    pairs = zip(members, forecasts, strict=True)
    names = [member.series_id for member, own in pairs if member.warnings or own.warnings]
    return [f"These series have warnings of their own: {listed(names)}."] if names else []


def _calibration(
    history: TimeSeries,
    arguments: dict[str, Any],
    origins: int,
    cache: ScoreCache,
    progress: Callable[[float], None],
) -> CalibrationRecord:
    """A backtest that cannot be run costs the user a report, never the bands."""
    progress(0)
    try:
        report = volt_core.backtest(
            history, **arguments, origins=origins, progress=progress, cache=cache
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
