"""Move observations in and out of Postgres in its binary format, with no Python loop over rows."""

from datetime import datetime

import numpy as np
import pandas as pd
from sqlalchemy import text
from sqlalchemy.orm import Session

from app.db.times import POSTGRES_EPOCH, from_stored, stored_time
from app.http.ranges import TimeRange
from app.series.models import Series
from volt_core.calendars.inference import DAILY_ROWS, RECENT_ROWS
from volt_core.data.coercion import utc_times
from volt_core.data.series import TimeSeries
from volt_core.data.times import parse_time

COPY_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
COPY_TRAILER = b"\xff\xff"
COPY_ROW = np.dtype(
    [("fields", ">i2"), ("time_size", ">i4"), ("time", ">i8"), ("size", ">i4"), ("value", ">f8")]
)
PACKED_ROW = np.dtype([("time", ">i8"), ("value", ">f8")])

INSERT = """
    INSERT INTO observations AS stored (series_key, time, value)
    SELECT :key, time, nullif(value, 'NaN') FROM incoming
"""
OR_REPLACE = """
    ON CONFLICT (series_key, time) DO UPDATE SET value = excluded.value
    WHERE stored.value IS DISTINCT FROM excluded.value
"""

PACK = """
    SELECT string_agg(
        timestamptz_send(time) || float8send(coalesce(value, 'NaN')), '' ORDER BY time
    )
    FROM observations WHERE series_key = :key
"""
LOAD_RANGE = text(f"{PACK} AND time BETWEEN :start AND :end")
LOAD_LATEST = text(f"""
    WITH latest AS (
        SELECT time FROM observations
        WHERE series_key = :key AND value IS NOT NULL
            AND time <= coalesce(CAST(:until AS timestamptz), 'infinity')
        ORDER BY time DESC LIMIT :count
    )
    {PACK} AND time BETWEEN (SELECT min(time) FROM latest) AND (SELECT max(time) FROM latest)
""")


def write_observations(session: Session, series: Series, values: TimeSeries) -> int:
    """Add or replace by time, and return how many rows that changed. Lock the series first."""
    rows = np.empty(len(values), COPY_ROW)
    rows["fields"], rows["time_size"], rows["size"] = 2, 8, 8
    rows["time"] = (utc_times(values.times).astype("M8[us]") - POSTGRES_EPOCH).astype(np.int64)
    rows["value"] = values.values

    connection = session.connection()
    connection.execute(text("CREATE TEMPORARY TABLE incoming (time timestamptz, value float8)"))
    with (
        connection.connection.cursor() as cursor,  # type: ignore[attr-defined]
        cursor.copy("COPY incoming FROM STDIN (FORMAT binary)") as copy,
    ):
        copy.write(COPY_HEADER + rows.tobytes() + COPY_TRAILER)
    # A first upload cannot conflict, and loads faster without the check.
    statement = INSERT + OR_REPLACE if series.observations else INSERT
    written = connection.execute(text(statement), {"key": series.key}).rowcount
    connection.execute(text("DROP TABLE incoming"))
    return written


def load_observations(session: Session, series: Series, within: TimeRange) -> pd.Series:
    """Oldest first, with NaN for a missing value."""
    start, end = within.stored(series.dated)
    parameters = {"key": series.key, "start": start, "end": end}
    return _unpack(session.scalar(LOAD_RANGE, parameters), series)


def load_series(
    session: Session, series: Series, count: int, as_of: str | None = None
) -> TimeSeries:
    """The last `count` observations that were known at `as_of`, on the series' calendar."""
    until = stored_time(parse_time(as_of), series.dated) if as_of else None
    # As many rows as the library would tell the calendar by, however few are wanted.
    evidence = DAILY_ROWS if series.dated else RECENT_ROWS
    values = load_latest(session, series, max(count, evidence), until)
    place = None if series.latitude is None else (series.latitude, series.longitude)
    stored = TimeSeries.of(
        values, series.kind, name=series.id, calendar=series.calendar, coordinates=place
    )
    return stored.until(len(stored) - 1).observed(count)


def load_latest(session: Session, series: Series, count: int, until: datetime | None) -> pd.Series:
    """The last `count` observed values up to `until`, with the missing ones between them."""
    parameters = {"key": series.key, "count": count, "until": until}
    return _unpack(session.connection().scalar(LOAD_LATEST, parameters), series)


def _unpack(packed: bytes | None, series: Series) -> pd.Series:
    rows = np.frombuffer(packed or b"", PACKED_ROW)
    times = POSTGRES_EPOCH + rows["time"].astype("timedelta64[us]")
    return pd.Series(rows["value"].astype(float), from_stored(times, series.dated))
