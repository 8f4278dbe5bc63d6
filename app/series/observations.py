"""Move observations in and out of Postgres in its binary format, with no Python loop over rows."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
import pandas as pd
from sqlalchemy import text
from sqlalchemy.orm import Session

from app.db.copying import incoming
from app.db.times import POSTGRES_EPOCH, from_stored, stored_time
from app.http.ranges import TimeRange
from app.series.covariates import with_covariates
from app.series.models import Series
from volt_core.calendars.inference import DAILY_ROWS, RECENT_ROWS
from volt_core.data.coercion import utc_times
from volt_core.data.series import TimeSeries
from volt_core.data.times import parse_time
from volt_core.reading.bars import FIELDS

# A row with no bar keeps the stored one only if it leaves the close as it was.
OR_REPLACE = """
    ON CONFLICT (series_key, time) DO UPDATE
    SET value = excluded.value, open = excluded.open, high = excluded.high, low = excluded.low
    WHERE stored.value IS DISTINCT FROM excluded.value OR (
        excluded.high IS NOT NULL AND (stored.open, stored.high, stored.low)
            IS DISTINCT FROM (excluded.open, excluded.high, excluded.low)
    )
"""
IN_RANGE = "time BETWEEN :start AND :end"
# The last `count` observed values up to `until`, with the missing ones between them.
LATEST = """
    WITH latest AS (
        SELECT time FROM observations
        WHERE series_key = :key AND value IS NOT NULL
            AND time <= coalesce(CAST(:until AS timestamptz), 'infinity')
        ORDER BY time DESC LIMIT :count
    )
"""
IN_LATEST = "time BETWEEN (SELECT min(time) FROM latest) AND (SELECT max(time) FROM latest)"


def packing(columns: Sequence[str]) -> str:
    """The query of a series' times and these columns as bytes. More conditions may follow."""
    cells = " || ".join(f"float8send(coalesce({name}, 'NaN'))" for name in columns)
    return f"""
        SELECT string_agg(timestamptz_send(time) || {cells}, '' ORDER BY time)
        FROM observations WHERE series_key = :key
    """


PACK, PACKED_ROW = packing(["value"]), np.dtype([("time", ">i8"), ("value", ">f8")])


def write_observations(session: Session, series: Series, values: TimeSeries) -> int:
    """Add or replace by time, and return how many rows that changed. Lock the series first."""
    columns = {"value": values.values}
    if values.bars is not None:
        columns |= zip(FIELDS, values.bars.T, strict=True)
    nulled = ", ".join(f"nullif({name}, 'NaN')" for name in columns)
    insert = f"""
        INSERT INTO observations AS stored (series_key, time, {", ".join(columns)})
        SELECT :key, time, {nulled} FROM incoming
    """
    # A first upload cannot conflict, and loads faster without the check.
    statement = insert + OR_REPLACE if series.observations else insert
    with incoming(connection := session.connection(), {"time": utc_times(values.times)} | columns):
        return connection.execute(text(statement), {"key": series.key}).rowcount


def load_observations(
    session: Session, series: Series, within: TimeRange, *, bars: bool = False
) -> pd.Series | pd.DataFrame:
    """Oldest first, with NaN for a missing value."""
    start, end = within.stored(series.dated)
    return _load(session, series, bars, "", IN_RANGE, start=start, end=end)


def load_series(
    session: Session, series: Series, count: int, as_of: str | None = None, horizon: int | None = 0
) -> TimeSeries:
    """The last `count` observations that were known at `as_of`, with the series' other parts.

    Its covariates reach `horizon` steps further. With 0 it has none, and with None all ahead.
    """
    until = stored_time(parse_time(as_of), series.dated) if as_of else None
    # As many rows as the library would tell the calendar by, however few are wanted.
    rows = max(count + 1, DAILY_ROWS if series.dated else RECENT_ROWS)
    while True:
        stored = _latest(session, series, rows, until)
        observed = stored.until(len(stored) - 1).observed(count)
        # Rows that only pad the grid do not count, so more may be needed.
        if len(observed) == count or np.count_nonzero(~np.isnan(stored.values)) < rows:
            return observed if horizon == 0 else with_covariates(session, series, observed, horizon)
        rows *= 4


def _latest(session: Session, series: Series, rows: int, until: datetime | None) -> TimeSeries:
    return TimeSeries.of(
        _load(session, series, series.has_bars, LATEST, IN_LATEST, count=rows, until=until),
        series.kind,
        name=series.id,
        calendar=series.calendar,
        coordinates=None if series.latitude is None else (series.latitude, series.longitude),
        unit=series.unit,
        timezone=series.timezone,
        capacity=series.capacity,
        # They take a query, which most series can do without.
        events=(series.events_source and series.events) or None,
    )


def _load(
    session: Session, series: Series, bars: bool, prefix: str, condition: str, **parameters: object
) -> pd.Series | pd.DataFrame:
    """The values, or a frame of open, high, low and close."""
    columns = [*FIELDS, "value"] if bars else ["value"]
    query = f"{prefix} {packing(columns)} AND {condition}"
    packed = session.connection().scalar(text(query), {"key": series.key, **parameters})
    rows = np.frombuffer(packed or b"", [("time", ">i8"), ("cells", ">f8", (len(columns),))])
    times = from_stored(POSTGRES_EPOCH + rows["time"].astype("timedelta64[us]"), series.dated)
    numbers = rows["cells"].astype(float)
    return (
        pd.DataFrame(numbers, times, [*FIELDS, "close"])
        if bars
        else pd.Series(numbers[:, 0], times)
    )
