"""Every step from the first observation to a little beyond the horizon."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from volt_core.calendars.clock import micros
from volt_core.data.series import TimeSeries

HOUR = 3_600_000_000
# The weather after a step says something of it too, as fronts come early or late.
_HOURS_BEYOND = 24
# A longer outage is shortened to this many steps, which bounds the memory.
_LONGEST_GAP = 1000


@dataclass(frozen=True)
class Timeline:
    """A row for each step. A series with no times is taken to be hourly.

    Attributes:
        times: In microseconds.
        observed: The row of each observation.
        future: The rows of the horizon.
        hours: The length of a step.
    """

    times: np.ndarray
    observed: np.ndarray
    future: slice
    hours: float

    @classmethod
    def of(cls, history: TimeSeries, horizon: int) -> Self:
        observed = np.append(0, np.minimum(np.diff(history.steps), _LONGEST_GAP).cumsum())
        future = slice(int(observed[-1]) + 1, int(observed[-1]) + 1 + horizon)
        ahead = history.ahead(horizon)
        if history.times is None or ahead is None:
            return cls(np.arange(future.stop) * HOUR, observed, future, 1.0)
        past = micros(history.times)
        step = np.median(np.diff(past) / history.elapsed)
        beyond = step * np.arange(1, min(_HOURS_BEYOND * HOUR // step, _LONGEST_GAP) + 1)
        coming = micros(ahead)
        times = [np.interp(np.arange(future.start), observed, past), coming, coming[-1] + beyond]
        return cls(np.concatenate(times).round().astype(np.int64), observed, future, step / HOUR)

    def __len__(self) -> int:
        return len(self.times)

    @property
    def index(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.times.view("M8[us]"))

    @property
    def leads(self) -> np.ndarray:
        """Hours after the origin."""
        return (self.times - self.times[self.future.start - 1]) / HOUR

    @property
    def hour_of_day(self) -> np.ndarray:
        return self.times / HOUR % 24

    def smoothed(self, values: np.ndarray, hours: float) -> np.ndarray:
        """A Gaussian average along the rows, with this standard deviation."""
        return gaussian_filter1d(values, min(hours / self.hours, 500), axis=0, mode="nearest")

    def shifted(self, values: np.ndarray, hours: float) -> np.ndarray:
        """The values so many hours later."""
        return values.take(np.arange(len(values)) + round(hours / self.hours), mode="clip")
