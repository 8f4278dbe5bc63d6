"""Times as whole microseconds and days since 1970, which numpy handles far quicker than pandas."""

from datetime import time
from functools import lru_cache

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
_BLOCK_DAYS = 2048
_UNITS = {"w": 7 * DAY, "d": DAY, "h": HOUR, "min": MINUTE, "s": SECOND, "ms": 1000, "us": 1}


def micros(index: pd.DatetimeIndex) -> np.ndarray:
    return (index if index.unit == "us" else index.as_unit("us")).asi8


def to_index(times: np.ndarray, zone: object = None) -> pd.DatetimeIndex:
    index = pd.DatetimeIndex(times.view("datetime64[us]"))
    return index if zone is None else index.tz_localize(UTC).tz_convert(zone)


def to_wall(times: np.ndarray, zone: str) -> np.ndarray:
    """What the clocks of `zone` showed."""
    if zone == UTC or not len(times):
        return times
    days = times // DAY
    low, high = int(days.min()) // _BLOCK_DAYS, int(days.max() + 1) // _BLOCK_DAYS
    if high - low > 3:
        return _converted(times, zone)
    # Inference tries many zones, and pandas is slow enough to keep for the days when clocks change.
    offsets = np.concatenate([_midnight_offsets(zone, block) for block in range(low, high + 1)])
    days -= low * _BLOCK_DAYS
    wall, changing = times + offsets[days], offsets[days] != offsets[days + 1]
    if changing.any():
        wall[changing] = _converted(times[changing], zone)
    return wall


def _converted(times: np.ndarray, zone: str) -> np.ndarray:
    return micros(to_index(times, zone).tz_localize(None))


@lru_cache(256)
def _midnight_offsets(zone: str, block: int) -> np.ndarray:
    midnights = (block * _BLOCK_DAYS + np.arange(_BLOCK_DAYS)) * DAY
    return _converted(midnights, zone) - midnights


def from_wall(wall: np.ndarray, zone: str) -> np.ndarray:
    if zone == UTC:
        return wall
    first = np.ones(len(wall), bool)
    return micros(to_index(wall).tz_localize(zone, ambiguous=first, nonexistent="shift_forward"))


def day_numbers(dates: object) -> np.ndarray:
    index = dates if isinstance(dates, pd.DatetimeIndex) else pd.DatetimeIndex(dates)
    return micros(index if index.tz is None else index.tz_localize(None)) // DAY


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
    if (share := np.count_nonzero(values == values[-1]) / len(values)) > 0.5:
        return int(values[-1]), share
    found, counts = np.unique(values, return_counts=True)
    return int(found[counts.argmax()]), counts.max() / len(values)


def distinct(values: np.ndarray) -> np.ndarray:
    """As `np.unique`, in a fraction of its time."""
    ordered = np.sort(values)
    return np.concatenate([ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]]])


def describe_step(step: int) -> str:
    return next(f"{step // size}{unit}" for unit, size in _UNITS.items() if step % size == 0)
