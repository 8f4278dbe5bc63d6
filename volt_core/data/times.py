"""Times as users write and read them.

An index without a zone holds calendar dates, and an index in UTC holds instants.
"""

from datetime import datetime, tzinfo
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from volt_core.errors import OptionError

# The whole years that pandas can hold at every resolution.
FIRST_YEAR, LAST_YEAR = 1678, 2261


def parse_time(text: str) -> datetime:
    try:
        # Any character at all may stand for the T, so some Unix times would pass as the year 1710.
        if not text.strip().isprintable() or (text.isdigit() and len(text) > len("20240301")):
            raise ValueError
        time = datetime.fromisoformat(text.strip())
    except ValueError:
        raise ValueError(
            f"{text[:40]!r} is not an ISO 8601 time. Write 2024-03-01 or 2024-03-01T14:30:00Z"
        ) from None
    if not FIRST_YEAR <= time.year <= LAST_YEAR:
        raise ValueError(f"{text[:40]!r} is outside the years {FIRST_YEAR} to {LAST_YEAR}")
    return time


def format_times(index: pd.DatetimeIndex, fractions: bool = False) -> list[str]:
    """ISO 8601: `2024-03-01` for dates, and `2024-03-01T14:30:00Z` for instants."""
    times = index.to_numpy("datetime64[us]")
    if index.tz is None:
        return np.datetime_as_string(times, "D").tolist()
    unit: Literal["us", "s"] = "us" if fractions or index.microsecond.any() else "s"
    return np.datetime_as_string(times, unit, "UTC").tolist()


def local_time(text: str, zone: str) -> str:
    """A time from `format_times` on the clocks of a zone, with its offset. A date stays."""
    if "T" not in text or zone == "UTC":
        return text
    local = datetime.fromisoformat(text).astimezone(ZoneInfo(zone))
    return local.isoformat(timespec="microseconds" if "." in text else "seconds")


def as_origin(as_of: str | datetime, zone: tzinfo | None) -> pd.Timestamp:
    """A time to compare with an index in `zone`. Without a zone of its own, it is in UTC."""
    try:
        time = pd.Timestamp(parse_time(str(as_of)))
    except ValueError:
        raise OptionError(f"as_of is {as_of!r}. Write a time such as 2024-03-01.") from None
    if zone is None:
        return time.tz_localize(None)
    return time.tz_localize("UTC") if time.tz is None else time


def in_words(time: pd.Timestamp) -> str:
    """For a message: a midnight is its date."""
    return str(time.date() if time == time.normalize() and time.tz is None else time)


def plain_times(times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Midnights in some zone, as Yahoo stamps its days, are dates to a calendar."""
    if times.tz is None or len(times) < 2 or not times[-10:].is_normalized:
        return times
    return times.tz_localize(None)


def zoned_times(times: pd.DatetimeIndex, zone: tzinfo | None) -> pd.DatetimeIndex:
    if times.tz is not None or zone is None:
        return times
    return times.tz_localize(zone, ambiguous=np.ones(len(times), bool), nonexistent="shift_forward")
