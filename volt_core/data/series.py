"""A user's series, checked and laid out in model time."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from volt_core.data.coercion import as_numbers, in_time_order, utc_times
from volt_core.data.kinds import MODEL_SCALE, Kind, check_values
from volt_core.errors import DataError

# Below this, even a constant volatility is uncertain by more than an eighth.
MIN_OBSERVATIONS = 30

_TRADING_DAYS = 252.0
_DAY = np.timedelta64(1, "D")
_YEAR_IN_DAYS = 365.25


@dataclass(frozen=True)
class TimeSeries:
    """Observed values, oldest first, with the step at which each was seen.

    `steps` are increasing whole numbers. They jump by more than one over missing observations.
    """

    values: np.ndarray
    steps: np.ndarray
    index: pd.DatetimeIndex | None
    kind: Kind

    def __len__(self) -> int:
        return len(self.values)

    @property
    def elapsed(self) -> np.ndarray:
        """Steps between each observation and the next."""
        return np.diff(self.steps).astype(np.float64)

    @property
    def steps_per_year(self) -> float:
        """Measured over the history, so nights and holidays count. 252 without timestamps."""
        if self.index is None:
            return _TRADING_DAYS
        times = utc_times(self.index)
        years = (times[-1] - times[0]) / _DAY / _YEAR_IN_DAYS
        return float((self.steps[-1] - self.steps[0]) / years)

    def select(self, part: slice | np.ndarray) -> Self:
        index = None if self.index is None else self.index[part]
        return replace(self, values=self.values[part], steps=self.steps[part], index=index)

    def place(self, position: int) -> str:
        """An observation's time or position, for a message."""
        if self.index is None:
            return f"position {position} of those fitted"
        return str(self.index[position]).removesuffix(" 00:00:00")

    def window(self, end: int, lookback: int) -> Self:
        """The `lookback` observations before position `end`, if they can be fitted."""
        window = self.select(slice(max(end - lookback, 0), end))
        if len(window) < MIN_OBSERVATIONS:
            raise DataError(
                f"The history is too short: it has {len(window)} observations, and a forecast "
                f"needs at least {MIN_OBSERVATIONS}."
            )
        if np.ptp(MODEL_SCALE[self.kind].forward(window.values)) == 0:
            raise DataError(
                f"The history is constant: the latest {len(window)} observations all equal "
                f"{window.values[-1]:g}, so there is no volatility to learn. "
                "Use a longer lookback or another series."
            )
        return window


def observe(series: pd.Series | ArrayLike, kind: Kind, lookback: int | None = None) -> TimeSeries:
    """Every observation of a series. A NaN is a step at which nothing was seen.

    Each row is one step, except in wind, which never closes: there a gap in the timestamps is
    elapsed time too, and a step is the usual spacing of the latest `lookback` rows.
    """
    index = None
    if isinstance(series, pd.Series):
        series = in_time_order(series)
        index = series.index if isinstance(series.index, pd.DatetimeIndex) else None
    values = as_numbers(series)
    check_values(values, kind, index)
    on_the_clock = kind == "wind" and index is not None and len(index) > 1
    steps = _clock_steps(index, lookback or len(values)) if on_the_clock else np.arange(len(values))
    seen = ~np.isnan(values)
    history = TimeSeries(values, steps, index, kind)
    return history if seen.all() else history.select(seen)


def prepare(series: pd.Series | ArrayLike, kind: Kind, lookback: int) -> TimeSeries:
    """The latest `lookback` observations, or a DataError that says why they cannot be fitted."""
    history = observe(series, kind, lookback)
    return history.window(len(history), lookback)


def backtest_stride(horizon: int) -> int:
    """The widest spacing of origins: no overlap, and not all within one spell of volatility."""
    return max(horizon, 10)


def backtest_span(lookback: int, horizon: int, origins: int) -> int:
    """How many of the latest observations a forecast and its backtest can use."""
    if not origins:
        return lookback
    return lookback + horizon + (origins - 1) * backtest_stride(horizon)


def _clock_steps(index: pd.DatetimeIndex, latest: int) -> np.ndarray:
    gaps = np.diff(utc_times(index)).astype(np.int64)
    # The lower quartile is one step for as long as a quarter of the rows are adjacent.
    usual = np.quantile(gaps[1 - latest :], 0.25, method="lower")
    elapsed = np.maximum(np.rint(gaps / usual), 1).astype(np.int64)
    return np.concatenate([[0], elapsed.cumsum()])
