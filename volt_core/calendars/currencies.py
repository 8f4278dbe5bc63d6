"""The calendar of long currency bars, the first and last of which straddle the weekend."""

from dataclasses import dataclass

import numpy as np

from volt_core.calendars.clock import DAY, HOUR, NEW_YORK, describe_step, to_wall, weekday
from volt_core.calendars.grid import Calendar, Slots, check_reach
from volt_core.calendars.markets import WEEKDAYS

# In New York. The week runs from Sunday to Friday at this time.
ROLLOVER = 17 * HOUR


@dataclass(frozen=True)
class CurrencyWeek(Calendar):
    """Evenly spaced bars that overlap the trading week. A bar starts `lag` before its time."""

    step: int
    anchor: int
    lag: int
    name: str = WEEKDAYS

    @property
    def frequency(self) -> str:
        return describe_step(self.step)

    def slots(self, times: np.ndarray, ahead: int = 0) -> Slots:
        check_reach((int(times[-1]) + 2 * ahead * self.step) // DAY)
        own, week = (times - self.anchor) // self.step, 7 * DAY // self.step
        every = self.anchor + self.step * np.arange(own[0] - week, own[-1] + 2 * ahead + week)
        opens = _trading(every - self.lag) | _trading(every - self.lag + self.step - 1)
        at, expected = own - own[0] + week, every[opens]
        filled = opens[at] & (every[at] == times)
        return Slots((opens.cumsum() - 1)[at], filled, lambda numbers: expected[numbers])


def _trading(times: np.ndarray) -> np.ndarray:
    return weekday((to_wall(times, NEW_YORK) + DAY - ROLLOVER) // DAY) < 5
