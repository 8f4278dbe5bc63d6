"""What every calendar does, given a way to number the times that it expects."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from datetime import MAXYEAR

import numpy as np
import pandas as pd

from volt_core.calendars.clock import DAY, describe_step, micros, to_index
from volt_core.calendars.markets import ALWAYS
from volt_core.errors import OptionError

# `on_grid` adds at most this many rows, or this many for each row that it is given if that is more.
MAX_ADDED, MAX_ADDED_PER_ROW = 20_000, 3

_LAST_DAY = int(np.datetime64(f"{MAXYEAR - 1}-01-01").astype(np.int64))


@dataclass(frozen=True)
class Slots:
    """Where some times fall among the expected ones, which are numbered consecutively."""

    numbers: np.ndarray  # of the slot that each time fills, or else of the slot before it
    filled: np.ndarray
    times_of: Callable[[np.ndarray], np.ndarray]

    @property
    def gaps(self) -> np.ndarray:
        """How many expected times lie between each time and the next."""
        return np.maximum(self.numbers[1:] - self.numbers[:-1] - self.filled[1:], 0)

    @property
    def steps(self) -> np.ndarray:
        """From 0. Each time is a step, and so is each expected time between."""
        return np.concatenate([[0], (1 + self.gaps).cumsum()])


class Calendar(ABC):
    """The times at which a series is expected to have an observation."""

    name: str

    @property
    @abstractmethod
    def frequency(self) -> str:
        """Such as 5min, 1h, 1d, 1w, 1mo, 3mo or 1y."""

    @abstractmethod
    def slots(self, times: np.ndarray, ahead: int = 0) -> Slots:
        """For sorted times. `times_of` reaches `ahead` slots past the last of them."""

    def after(self, last_time: pd.Timestamp, horizon: int) -> pd.DatetimeIndex:
        """The next `horizon` times, in the zone of `last_time`."""
        slots = self.slots(micros(pd.DatetimeIndex([last_time])), horizon)
        return to_index(slots.times_of(slots.numbers + np.arange(1, horizon + 1)), last_time.tz)

    def on_grid(self, series: pd.Series) -> pd.Series:
        """A sorted series with every observation, and a NaN at each expected time that has none.

        If that would add too many rows, the longest gaps are shortened to one length.
        """
        if series.empty:
            return series
        times, values = micros(series.index), series.to_numpy(float)
        slots = self.slots(times)
        gaps = _shortened(slots.gaps, max(MAX_ADDED, MAX_ADDED_PER_ROW * len(series)))
        kept = slots.filled | ~np.isnan(values)
        if kept.all() and not gaps.any():
            return series
        into_gap = np.arange(gaps.sum()) - np.repeat(gaps.cumsum() - gaps, gaps)
        absent = slots.times_of(np.repeat(slots.numbers[:-1] + 1, gaps) + into_gap)
        # Of two rows at one time, `unique` keeps the first, which is the given one.
        times, rows = np.unique(np.concatenate([times[kept], absent]), return_index=True)
        values = np.concatenate([values[kept], np.full(len(absent), np.nan)])[rows]
        index = to_index(times, series.index.tz).rename(series.index.name)
        return pd.Series(values, index, name=series.name)


@dataclass(frozen=True)
class FixedStep(Calendar):
    """Round the clock. A time that is a little early or late fills the nearest slot."""

    step: int
    anchor: int
    name: str = ALWAYS

    @property
    def frequency(self) -> str:
        return describe_step(self.step)

    def slots(self, times: np.ndarray, ahead: int = 0) -> Slots:
        check_reach((int(times[-1]) + ahead * self.step) // DAY)
        numbers = (times - self.anchor + self.step // 2) // self.step
        return Slots(numbers, np.ones(len(times), bool), lambda n: self.anchor + n * self.step)


def check_reach(day: int) -> None:
    if day >= _LAST_DAY:
        raise OptionError(f"The horizon reaches the year {MAXYEAR}. Choose a shorter horizon.")


def _shortened(gaps: np.ndarray, budget: int) -> np.ndarray:
    if gaps.sum() <= budget:
        return gaps
    rising = np.sort(gaps)
    # The cap that spends the budget if the gaps before each are kept whole.
    caps = (budget - (rising.cumsum() - rising)) // np.arange(len(gaps), 0, -1)
    return np.minimum(gaps, caps[(caps < rising).argmax()])
