"""Calendars with one observation in each day, week, month, quarter or year."""

from dataclasses import dataclass

import numpy as np

from volt_core.calendars.clock import (
    DAY,
    UTC,
    describe_step,
    first_days,
    from_wall,
    month_numbers,
    to_wall,
)
from volt_core.calendars.grid import Calendar, Slots, check_reach
from volt_core.calendars.markets import is_open

BACK, FORWARD = -1, 1
MONTH_END = 31
_LONGEST_CLOSURE = 14


@dataclass(frozen=True)
class Days:
    """Every `step` days from day `anchor`. `roll` is the way that a closed day's label moves."""

    step: int = 1
    anchor: int = 0
    roll: int = FORWARD

    @property
    def frequency(self) -> str:
        return describe_step(self.step * DAY)

    def period_of(self, days: np.ndarray) -> np.ndarray:
        stray = 1 if self.step >= 7 else 0  # a label may also be a day off the other way
        lead = stray if self.roll == FORWARD else self.step - 1 - stray
        return (days - self.anchor + lead) // self.step

    def due(self, periods: np.ndarray) -> np.ndarray:
        return self.anchor + periods * self.step


@dataclass(frozen=True)
class Months:
    """Every `step` months from month `anchor`. A month without that `day` uses its last."""

    step: int
    anchor: int
    day: int
    roll: int

    @property
    def frequency(self) -> str:
        return f"{self.step}mo" if self.step % 12 else f"{self.step // 12}y"

    def period_of(self, days: np.ndarray) -> np.ndarray:
        lead = 0 if self.roll == FORWARD else self.step - 1
        return (month_numbers(days) - self.anchor + lead) // self.step

    def due(self, periods: np.ndarray) -> np.ndarray:
        months = self.anchor + periods * self.step
        return np.minimum(first_days(months) + self.day, first_days(months + 1)) - 1


def label_days(cycle: Days | Months, market: str, periods: np.ndarray) -> np.ndarray:
    """The open day that labels each of these sorted periods, or its due day if it has none."""
    due = cycle.due(periods)
    if cycle == Days():  # A day's label has no other day to move to.
        return due
    first, last = int(due[0]) - _LONGEST_CLOSURE, int(due[-1]) + _LONGEST_CLOSURE
    opens = first + np.flatnonzero(is_open(market, first, last))
    if not len(opens):
        return due
    later = opens[np.minimum(np.searchsorted(opens, due), len(opens) - 1)]
    earlier = opens[np.maximum(np.searchsorted(opens, due, "right") - 1, 0)]
    preferred, other = (later, earlier) if cycle.roll == FORWARD else (earlier, later)
    other = np.where(cycle.period_of(other) == periods, other, due)
    return np.where(cycle.period_of(preferred) == periods, preferred, other)


@dataclass(frozen=True)
class Periodic(Calendar):
    """One slot for each period in which `market` opens, at `time_of_day` in `zone`."""

    name: str
    market: str
    cycle: Days | Months
    zone: str = UTC
    time_of_day: int = 0

    @property
    def frequency(self) -> str:
        return self.cycle.frequency

    def slots(self, times: np.ndarray, ahead: int = 0) -> Slots:
        own = self.cycle.period_of(local_days(to_wall(times, self.zone), self.time_of_day))
        check_reach(int(self.cycle.due(own[-1] + ahead)))
        places, spare = own - own[0], ahead
        while True:
            days = label_days(self.cycle, self.market, np.arange(own[0], own[-1] + spare + 1))
            opens = is_open(self.market, int(days[0]), int(days[-1]))[days - days[0]]
            if np.count_nonzero(opens[places[-1] + 1 :]) >= ahead:
                break
            spare += spare // 2 + 1
        numbers = opens.cumsum()[places] - 1
        wall = days[opens] * DAY + self.time_of_day
        return Slots(numbers, opens[places], lambda n: from_wall(wall[n], self.zone))


def local_days(wall: np.ndarray, time_of_day: int) -> np.ndarray:
    """The day whose usual time is nearest, so that a stamp may stray across midnight."""
    return (wall - time_of_day + DAY // 2) // DAY
