"""Unix times, in seconds, milliseconds, microseconds or nanoseconds."""

import numpy as np

_YEAR = 366 * 86400
# Where a stamp lands, in seconds from 1970, if it is read in too fine a unit.
_NEAR_1970 = 1e8


def unix_times(numbers: np.ndarray) -> np.ndarray:
    """Each in its own unit. NaT for one that no unit puts outside the years around 1970."""
    sizes = np.abs(numbers)
    per_second = 1000.0 ** np.searchsorted([1e10, 1e13, 1e16], sizes)
    seconds = sizes / per_second.max()
    # A long history does pass through 1970, but then it has stamps in the years after it too.
    if ((seconds > _YEAR) & (seconds < _NEAR_1970 + _YEAR)).sum() > 2:
        per_second, known = per_second.max(), np.ones(len(sizes), bool)
    else:
        known = sizes / per_second >= _NEAR_1970
    times = np.round(numbers * (1e6 / per_second)).astype("datetime64[us]")
    return np.where(known, times, np.datetime64("NaT", "us"))
