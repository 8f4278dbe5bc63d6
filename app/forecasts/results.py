"""A finished forecast's stored results, as tables."""

import io
import json
import math
from collections.abc import Iterator
from datetime import datetime

import numpy as np
import pandas as pd
from sqlalchemy import Integer, bindparam, func, select
from sqlalchemy.orm import Session

from app.db.packing import decompress, unpack_columns
from app.db.times import from_stored
from app.forecasts.models import CalibrationRecord, Member, Result
from app.forecasts.schemas import Calibrated, NotCalibrated, StepRow, VolatilityRow
from app.http.problems import Problem
from app.http.ranges import TimeRange
from app.http.tables import Row, nullable, series_table
from volt_core.data.conditions import shows_event
from volt_core.data.times import format_times

# The rows need no session, so they can be sent after its connection has gone back to the pool.
Table = tuple[list[str], Iterator[Row]]

_SLICE_BYTES = 2**20
_PATHS_SLICE = select(
    func.substr(Result.paths, bindparam("start", type_=Integer), bindparam("size", type_=Integer))
).filter(Result.forecast_id == bindparam("forecast_id"), Result.member == bindparam("member"))


def columns_of(row: type[StepRow]) -> list[str]:
    """Those of one series' table."""
    return [name for name in row.model_fields if name != "series_id"]


def load_paths(session: Session, member: Member) -> np.ndarray:
    """(n_paths, horizon), or a 410 problem if they have expired. The session keeps no copy."""
    packed = _packed_paths(session, member)
    if packed is None:
        raise Problem(
            410,
            f"The paths of forecast {member.forecast_id} have expired. Its bands remain. Request "
            "it again with the same seed and its origin as as_of, or raise VOLT_PATHS_DAYS.",
        )
    return np.load(packed, allow_pickle=False)


def _packed_paths(session: Session, member: Member) -> io.BytesIO | None:
    """In slices, since a pooled connection keeps a buffer of twice the largest row that it met."""
    key = {"forecast_id": member.forecast_id, "member": member.member, "size": _SLICE_BYTES}
    packed = io.BytesIO()
    while (piece := session.scalar(_PATHS_SLICE, key | {"start": packed.tell() + 1})) is not None:
        if packed.write(piece) < _SLICE_BYTES:
            packed.seek(0)
            return packed
    return None


def read_history(session: Session, member: Member, within: TimeRange) -> Table:
    return series_table(member.history_between(session, *within.stored(member.dated)))


def load_recent_history(session: Session, member: Member, steps: int) -> pd.Series:
    """So many steps, up to its last observation."""
    return member.history_between(session, datetime.min, member.origin, steps)


def read_volatility(session: Session, member: Member) -> Table:
    result = find_result(session, member)
    if result.packed_volatility is not None:
        volatility, low, high = (c.view(float) for c in unpack_columns(result.packed_volatility))
    elif result.volatility is not None:
        stored = result.volatility, result.volatility_p5, result.volatility_p95
        volatility, low, high = map(np.array, stored)
    else:
        raise Problem(404, "This forecast's model has no volatility. Read /bands for its spread.")
    history = member.history()
    fitted = np.flatnonzero(history.notna())[-member.fit_observations :]
    times = history.index[fitted].append(from_stored(member.times, member.dated))
    # The last row is step 0, although a member of a joint forecast may have no value there.
    steps = [*(fitted - (len(history) - 1)).tolist(), *range(1, len(member.times) + 1)]
    unknown = np.full(len(fitted), np.nan)
    columns = (
        volatility,
        volatility * math.sqrt(result.steps_per_year),
        np.concatenate([unknown, low]),
        np.concatenate([unknown, high]),
    )
    rows = zip(format_times(times), steps, *map(nullable, columns), strict=True)
    return columns_of(VolatilityRow), rows


def load_event_steps(session: Session, member: Member) -> pd.Series:
    """By time, the steps that first show one of the copied events. The last past row is step 0."""
    key = {"forecast_id": member.forecast_id, "member": member.member}
    if not session.scalar(select(Member.parts.has_key("events")).filter_by(**key)):
        return pd.Series([], from_stored([], member.dated), int)
    history = member.history()
    times = history.index.append(from_stored(member.times, member.dated))
    steps = pd.Series(np.arange(len(times)) - (len(history) - 1), times)
    # News in a missing row shows in the next observation.
    steps = steps.drop(history.index[history.isna() & (history.index < history.last_valid_index())])
    return steps[shows_event(member.series().observed(), steps.index)]


def read_events(session: Session, member: Member) -> Table:
    steps = load_event_steps(session, member)
    return ["time", "step"], zip(format_times(steps.index), steps.tolist(), strict=True)


def read_calibration(session: Session, member: Member) -> Calibrated | NotCalibrated:
    record = session.get_one(CalibrationRecord, (member.forecast_id, member.member))
    if record.report is None:
        return NotCalibrated.model_validate(record, from_attributes=True)
    lists = json.loads(decompress(record.lists)) if record.lists else {}
    return Calibrated.model_validate(record.report | lists)


def find_result(session: Session, member: Member) -> Result:
    return session.get_one(Result, (member.forecast_id, member.member))
