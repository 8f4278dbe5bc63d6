"""Times as users write and read them.

Throughout the service an index without a zone holds calendar dates, and an index in UTC holds
instants. Postgres stores a date as that day's midnight in UTC, beside a `dated` flag.
"""

from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Literal

import numpy as np
import pandas as pd

# The whole years that pandas can hold at every resolution.
FIRST_YEAR, LAST_YEAR = 1678, 2261
# Its binary format counts microseconds from here.
POSTGRES_EPOCH = np.datetime64("2000-01-01", "us")


def parse_time(text: str) -> datetime:
    try:
        if not text.strip().isprintable():  # Any character at all may stand for the T.
            raise ValueError
        time = datetime.fromisoformat(text.strip())
    except ValueError:
        raise ValueError(
            f"{text[:40]!r} is not an ISO 8601 time. Write 2024-03-01 or 2024-03-01T14:30:00Z"
        ) from None
    if not FIRST_YEAR <= time.year <= LAST_YEAR:
        raise ValueError(f"{text[:40]!r} is outside the years {FIRST_YEAR} to {LAST_YEAR}")
    return time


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


def format_times(index: pd.DatetimeIndex, fractions: bool = False) -> list[str]:
    """ISO 8601: `2024-03-01` for dates, and `2024-03-01T14:30:00Z` for instants."""
    times = index.to_numpy("datetime64[us]")
    if index.tz is None:
        return np.datetime_as_string(times, "D").tolist()
    unit: Literal["us", "s"] = "us" if fractions or index.microsecond.any() else "s"
    return np.datetime_as_string(times, unit, "UTC").tolist()


def format_time(time: datetime, dated: bool) -> str:
    return time.date().isoformat() if dated else time.isoformat().replace("+00:00", "Z")
