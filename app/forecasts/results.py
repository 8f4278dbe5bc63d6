"""A finished forecast's stored results, as tables."""

import io
import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.forecasts.levels import level_name
from app.forecasts.members import history_of
from app.forecasts.models import CalibrationRecord, Member, QuantilePath, Result
from app.forecasts.schemas import Calibrated, NotCalibrated, VolatilityRow
from app.problems import Problem
from app.tables import Row, nullable
from app.times import format_times, from_stored
from volt_core.history import prepare

# The rows need no session, so they can be sent after its connection has gone back to the pool.
Table = tuple[list[str], Iterator[Row]]


def pack_paths(paths: np.ndarray) -> bytes:
    file = io.BytesIO()
    np.save(file, np.ascontiguousarray(paths, "<f8"), allow_pickle=False)
    return file.getvalue()


def load_paths(session: Session, member: Member) -> np.ndarray:
    """(n_paths, horizon), or a 410 problem if they have expired. The session keeps no copy."""
    packed = session.scalar(
        select(Result.paths).filter_by(forecast_id=member.forecast_id, member=member.member)
    )
    if packed is None:
        raise Problem(
            410,
            f"The paths of forecast {member.forecast_id} have expired. Its bands remain. Request "
            "it again with the same seed and its origin as as_of, or raise VOLT_PATHS_DAYS.",
        )
    return np.load(io.BytesIO(packed), allow_pickle=False)


def read_bands(session: Session, member: Member) -> Table:
    quantiles = session.execute(
        select(QuantilePath.level, QuantilePath.path)
        .filter_by(forecast_id=member.forecast_id, member=member.member)
        .order_by(QuantilePath.level)
    ).all()
    names = [level_name(level) for level, _ in quantiles]
    return _by_step(member, names, np.array([path for _, path in quantiles]))


def read_paths(session: Session, member: Member, limit: int | None) -> Table:
    paths = load_paths(session, member)[:limit]
    return _by_step(member, [f"path_{number}" for number in range(len(paths))], paths)


def read_volatility(session: Session, member: Member) -> Table:
    result = find_result(session, member)
    if result.volatility is None or result.volatility_p5 is None or result.volatility_p95 is None:
        raise Problem(404, "This forecast's model has no volatility. Read /bands for its spread.")
    fitted = prepare(history_of(member), member.kind, member.fit_observations)
    times = pd.DatetimeIndex(fitted.index).append(from_stored(member.times, member.dated))
    steps = [*(fitted.steps - fitted.steps[-1]).tolist(), *range(1, len(member.times) + 1)]
    volatility, unknown = np.array(result.volatility), np.full(len(fitted), np.nan)
    columns = (
        volatility,
        volatility * math.sqrt(result.steps_per_year),
        np.concatenate([unknown, result.volatility_p5]),
        np.concatenate([unknown, result.volatility_p95]),
    )
    rows = zip(format_times(times), steps, *map(nullable, columns), strict=True)
    return list(VolatilityRow.model_fields), rows


def read_calibration(session: Session, member: Member) -> Calibrated | NotCalibrated:
    record = session.get_one(CalibrationRecord, (member.forecast_id, member.member))
    if record.report is None:
        return NotCalibrated.model_validate(record, from_attributes=True)
    return Calibrated.model_validate(record.report)


def find_result(session: Session, member: Member) -> Result:
    return session.get_one(Result, (member.forecast_id, member.member))


def _by_step(member: Member, names: list[str], paths: np.ndarray) -> Table:
    times = format_times(from_stored(member.times, member.dated))
    rows = ((time, step, *paths[:, step - 1].tolist()) for step, time in enumerate(times, 1))
    return ["time", "step", *names], rows
