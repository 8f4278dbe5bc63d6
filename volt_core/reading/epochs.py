"""Unix times, in seconds, milliseconds, microseconds or nanoseconds."""

import numpy as np

from volt_core.errors import DataError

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


def check_not_1970(times: np.ndarray, rows: np.ndarray) -> None:
    """Refuse what an unset clock, or another program's misreading of Unix times, left there.

    `times` are in order, as datetime64[us].
    """
    seconds = times[[0, -1]].astype(np.int64) / 1e6
    if not -86400 <= seconds[0] < _NEAR_1970:
        return
    gaps = np.diff(times).astype(np.int64) / 1e6
    cut_off = len(gaps) > 1 and gaps.max() > max(10 * _YEAR, 100 * np.median(gaps))
    if cut_off or (seconds[1] < 31 * 86400 and seconds[0] % 1):
        raise DataError(
            f"Row {rows[0]} is dated {times[0].astype('datetime64[D]')}, as when a clock was not "
            "set or a Unix time was read in the wrong unit. Correct or remove such rows."
        )
