"""Times as Postgres stores them: a date is that day's midnight in UTC, beside a `dated` flag."""

from collections.abc import Iterable
from datetime import UTC, datetime

import numpy as np
import pandas as pd

# Its binary format counts microseconds from here.
POSTGRES_EPOCH = np.datetime64("2000-01-01", "us")


def stored_time(time: datetime, dated: bool) -> datetime:
    """Where a written time falls in a series: on its own date, or at its instant."""
    if dated:
        return datetime(time.year, time.month, time.day, tzinfo=UTC)
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


def to_stored(index: pd.DatetimeIndex) -> list[datetime]:
    return list((index.tz_localize(UTC) if index.tz is None else index).to_pydatetime())


def from_stored(times: Iterable[datetime] | np.ndarray, dated: bool) -> pd.DatetimeIndex:
    if isinstance(times, np.ndarray) and times.dtype.kind == "M":
        return pd.DatetimeIndex(times) if dated else pd.DatetimeIndex(times, tz=UTC)
    index = pd.to_datetime(times, utc=True, cache=False)
    return index.tz_localize(None) if dated else index


def format_time(time: datetime, dated: bool) -> str:
    return time.date().isoformat() if dated else time.isoformat().replace("+00:00", "Z")
