"""Times as whole microseconds and days since 1970, which numpy handles far quicker than pandas."""

from datetime import time

import numpy as np
import pandas as pd

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
UTC = "UTC"
NEW_YORK = "America/New_York"
# One for each pattern of daylight saving, and those whose midnight commonly stamps a daily bar.
ZONES = (
    UTC,
    NEW_YORK,
    "Europe/London",
    "Europe/Berlin",
    "America/Chicago",
    "Asia/Tokyo",
    "Asia/Shanghai",
    "Asia/Kolkata",
    "Australia/Sydney",
    "Pacific/Auckland",
)
_UNITS = {"w": 7 * DAY, "d": DAY, "h": HOUR, "min": MINUTE, "s": SECOND, "ms": 1000, "us": 1}


def micros(index: pd.DatetimeIndex) -> np.ndarray:
    return index.as_unit("us").asi8


def to_index(times: np.ndarray, zone: object = None) -> pd.DatetimeIndex:
    index = pd.DatetimeIndex(times.view("datetime64[us]"))
    return index if zone is None else index.tz_localize(UTC).tz_convert(zone)


def to_wall(times: np.ndarray, zone: str) -> np.ndarray:
    """What the clocks of `zone` showed."""
    return times if zone == UTC else micros(to_index(times, zone).tz_localize(None))


def from_wall(wall: np.ndarray, zone: str) -> np.ndarray:
    if zone == UTC:
        return wall
    first = np.ones(len(wall), bool)
    return micros(to_index(wall).tz_localize(zone, ambiguous=first, nonexistent="shift_forward"))


def day_numbers(dates: object) -> np.ndarray:
    return micros(pd.DatetimeIndex(dates).tz_localize(None)) // DAY


def month_numbers(days: np.ndarray) -> np.ndarray:
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def first_days(months: np.ndarray) -> np.ndarray:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def weekday(days: np.ndarray) -> np.ndarray:
    """Monday is 0."""
    return (days + 3) % 7


def since_midnight(clock: time) -> int:
    return clock.hour * HOUR + clock.minute * MINUTE


def commonest(values: np.ndarray) -> tuple[int, float]:
    """The most frequent value, the smallest if they tie, and its share."""
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()]), counts.max() / len(values)


def describe_step(step: int) -> str:
    return next(f"{step // size}{unit}" for unit, size in _UNITS.items() if step % size == 0)
