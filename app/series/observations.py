"""Move observations in and out of Postgres in its binary format, with no Python loop over rows."""

from collections.abc import Callable
from datetime import datetime
from functools import cache

import numpy as np
import pandas as pd
from sqlalchemy import TextClause, text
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
_IN_RANGE = "SELECT * FROM observations WHERE series_key = :key AND time BETWEEN :start AND :end"
_LATEST = """
    SELECT * FROM observations WHERE series_key = :key AND value IS NOT NULL
        AND time <= coalesce(CAST(:until AS timestamptz), 'infinity')
    ORDER BY time DESC LIMIT :count
"""
PACKED_ROW = np.dtype([("time", ">i8"), ("value", ">f8")])


@cache
def packing(rows: str, columns: tuple[str, ...] = ("value",)) -> TextClause:
    """The times and these columns of a query's rows, as bytes. `in_order` reads them."""
    cells = " || ".join(f"float8send(coalesce({name}, 'NaN'))" for name in columns)
    return text(f"SELECT string_agg(timestamptz_send(time) || {cells}, '') FROM ({rows}) AS rows")


def in_order(packed: bytes | None, row: np.dtype = PACKED_ROW) -> np.ndarray:
    """numpy sorts them sooner than Postgres would."""
    rows = np.frombuffer(packed or b"", row)
    return rows.take(rows["time"].argsort(kind="stable"))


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
    return _load(session, series, bars, _IN_RANGE, start=start, end=end)


def load_series(
    session: Session,
    series: Series,
    count: int,
    as_of: str | None = None,
    horizon: int | None = 0,
    longer: Callable[[TimeSeries], int] | None = None,
) -> TimeSeries:
    """The last `count` observations that were known at `as_of`, with the series' other parts.

    Its covariates reach `horizon` steps further. With 0 it has none, and with None all ahead.
    `longer` is shown those observations, and may answer with a greater count.
    """
    until = stored_time(parse_time(as_of), series.dated) if as_of else None
    # As many rows as the library would tell the calendar by, however few are wanted.
    rows = max(count + 1, DAILY_ROWS if series.dated else RECENT_ROWS)
    stored = _latest(session, series, rows, until)
    while True:
        observed = stored.observed(count)
        # Rows that only pad the grid do not count, so more may be needed.
        if len(stored) == rows and (len(observed) < count or count == rows):
            rows = max(2 * rows, count + 1)
            stored = _latest(session, series, rows, until)
        elif longer and (wanted := longer(observed)) > count:
            count, longer = wanted, None
        else:
            return observed if horizon == 0 else with_covariates(session, series, observed, horizon)


def _latest(session: Session, series: Series, rows: int, until: datetime | None) -> TimeSeries:
    stored = TimeSeries.of(
        _load(session, series, series.has_bars, _LATEST, count=rows, until=until),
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
    return stored.until(len(stored) - 1)


def _load(
    session: Session, series: Series, bars: bool, query: str, **parameters: object
) -> pd.Series | pd.DataFrame:
    """The values, or a frame of open, high, low and close."""
    columns = (*FIELDS, "value") if bars else ("value",)
    packed = session.connection().scalar(packing(query, columns), {"key": series.key, **parameters})
    rows = in_order(packed, np.dtype([("time", ">i8"), ("cells", ">f8", (len(columns),))]))
    times = from_stored(POSTGRES_EPOCH + rows["time"].astype("timedelta64[us]"), series.dated)
    numbers = rows["cells"].astype(float)
    return (
        pd.DataFrame(numbers, times, [*FIELDS, "close"])
        if bars
        else pd.Series(numbers[:, 0], times)
    )
