"""The values of a series' covariates at any times, as they were known at its origin."""

import numpy as np
import pandas as pd

from volt_core.calendars.clock import micros
from volt_core.data.series import TimeSeries
from volt_core.data.units import factor
from volt_core.data.wind_columns import is_direction, wind_columns

_HOUR = 3_600_000_000
# Weather models write every 1, 3 or 6 hours. A line across a longer gap would be a guess.
_LONGEST_GAP = 6 * _HOUR
_ALWAYS = np.iinfo(np.int64).min  # NaT as a whole number


def covariate_table(series: TimeSeries, times: pd.DatetimeIndex) -> pd.DataFrame:
    """A row for each of `times`, from the latest issue at or before the last observation.

    Steps between rows and short gaps are interpolated, directions the short way round. A flag of
    0 and 1 is held instead. What no row reaches is NaN. `wind_columns` names the columns.
    """
    columns = issued_columns(series, times)
    return pd.DataFrame({name: column.latest() for name, column in columns.items()}, index=times)


def forecast_speed(series: TimeSeries, ahead: pd.DatetimeIndex | None) -> pd.Series | None:
    """The weather forecast's speed at the series' times and those `ahead`, if there is one.

    For wind it is in the series' unit. It came either in that or in m/s, and its size says which.
    """
    if series.times is None or ahead is None:
        return None
    speed = covariate_table(series, series.times.append(ahead)).get("speed")
    if speed is None or series.kind != "wind":
        return speed
    scale, mean = factor("m/s", series.unit), np.nanmean(series.values)
    return speed * scale if speed.mean() * scale**0.5 < mean else speed


def issued_columns(series: TimeSeries, times: pd.DatetimeIndex) -> dict[str, "Issues"]:
    """Each covariate that has a value known at the series' last observation."""
    known = series.until(len(series) - 1).covariates
    if known is None or not len(times):
        return {}
    time, issued, wanted = (
        known.time.view(np.int64),
        known.issued.view(np.int64),
        micros(times),
    )
    columns = wind_columns(dict(zip(known.names, known.values.T, strict=True)), series.kind)
    return {
        name: Issues(time[seen], issued[seen], values[seen], wanted, is_direction(name))
        for name, values in columns.items()
        if (seen := ~np.isnan(values)).any()
    }


class Issues:
    """One covariate at the `wanted` times, in every issue. Times are in microseconds.

    `as_of`, in the methods, is a time for each wanted one: later issues are left out.
    """

    def __init__(
        self,
        time: np.ndarray,
        issued: np.ndarray,
        values: np.ndarray,
        wanted: np.ndarray,
        is_angle: bool,
    ) -> None:
        gaps = np.diff(np.unique(time))
        step = int(np.median(gaps)) if len(gaps) else 0
        reach = max(_LONGEST_GAP, 1.5 * step)
        is_flag = not is_angle and np.isin(values, (0, 1)).all()
        self._is_angle, self._reach = is_angle, 0 if is_flag else reach
        near = (time >= wanted.min() - reach) & (time <= wanted.max() + reach)
        time, issued, values = time[near], issued[near], values[near]
        self._wanted, self._grid = wanted, np.union1d(wanted, time)
        self._issues, run = np.unique(issued, return_inverse=True)
        order = np.lexsort((time, run))
        values = np.exp(1j * np.radians(values)) if is_angle else values
        hold = min(step, 24 * _HOUR) if is_flag else 0
        # Each issue is filled in by itself, so that an old hourly one cannot show through a
        # newer one of three-hourly steps.
        place, run, values = self._on_grid(time[order], run[order], values[order], hold)
        keys = place * len(self._issues) + run
        order = np.argsort(keys, kind="stable")
        self._keys, self._values = keys[order], values[order]

    def latest(self, as_of: np.ndarray | None = None, runs: int = 1) -> np.ndarray:
        """The latest value of each time, or the mean of those in its latest `runs` issues."""
        first, end = self._rows(as_of)
        seen = end > first
        taken = np.maximum(end[seen] - 1 - np.arange(runs)[:, None], first[seen])
        values = self._spread(seen, self._values[taken].mean(axis=0))
        return np.degrees(np.angle(values)).round(9) % 360 if self._is_angle else values

    def age(self, as_of: np.ndarray | None = None) -> np.ndarray:
        """The hours from the latest issue of each time to that time. 0 with no `issued`."""
        first, end = self._rows(as_of)
        seen = end > first
        issued = self._issues[self._keys[end[seen] - 1] % max(len(self._issues), 1)]
        times = self._grid[seen]
        return self._spread(seen, (times - np.where(issued == _ALWAYS, times, issued)) / _HOUR)

    def _rows(self, as_of: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """For each time of the grid, the range of its rows that were known."""
        start = np.arange(len(self._grid)) * len(self._issues)
        known: int | np.ndarray = len(self._issues)
        if as_of is not None:
            following = self._wanted.searchsorted(self._grid).clip(max=len(as_of) - 1)
            known = self._issues.searchsorted(as_of[following], side="right")
        return self._keys.searchsorted(start), self._keys.searchsorted(start + known)

    def _spread(self, seen: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Values at some times of the grid, filled in across issues, at the wanted times."""
        place, _, filled = self._on_grid(self._grid[seen], np.zeros(len(values), int), values)
        table = np.full(len(self._grid), np.nan, values.dtype)
        table[place] = filled
        return table[self._grid.searchsorted(self._wanted)]

    def _on_grid(
        self, time: np.ndarray, run: np.ndarray, values: np.ndarray, hold: int = 0
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each row, and the times of the grid that it reaches before the next row of its run."""
        gap = np.diff(time, append=time[-1:]) * (np.diff(run, append=-1) == 0)
        joined = (gap > 0) & (gap <= self._reach)
        span = np.where(joined, gap, np.where(gap > 0, np.minimum(gap, hold), hold))
        rise = joined * np.diff(values, append=values[-1:]) / np.maximum(gap, 1)
        first = self._grid.searchsorted(time)
        counts = self._grid.searchsorted(time + np.maximum(span, 1)) - first
        row = np.repeat(np.arange(len(time)), counts)
        place = first[row] + np.arange(len(row)) - (counts.cumsum() - counts)[row]
        return place, run[row], values[row] + rise[row] * (self._grid[place] - time[row])
