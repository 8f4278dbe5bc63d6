"""The calendar of bars within a market's sessions."""

from dataclasses import dataclass

import numpy as np

from volt_core.calendars.clock import DAY, describe_step, from_wall, to_wall
from volt_core.calendars.grid import Calendar, Slots, check_reach
from volt_core.calendars.markets import Hours, closing_times, is_open


@dataclass(frozen=True, eq=False)
class Sessions(Calendar):
    """The same `bars` on each day that the market opens, cut short when it closes early.

    `bars` count from midnight in `zone`, and are negative in a session that opens the evening
    before. `hours` are the regular hours that they belong to, if those are known.
    """

    name: str
    step: int
    zone: str
    bars: np.ndarray
    hours: Hours | None = None

    @property
    def frequency(self) -> str:
        return describe_step(self.step)

    def slots(self, times: np.ndarray, ahead: int = 0) -> Slots:
        wall = to_wall(times, self.zone)
        own = session_days(wall, int(self.bars[0]))
        spare = ahead // len(self.bars)
        while True:
            check_reach(int(own.max()) + spare)
            days = np.arange(own.min(), own.max() + spare + 1)
            counts, latest = self._extent(days)
            if counts[days > own.max()].sum() >= ahead:
                break
            spare += spare // 2 + 1
        before = counts.cumsum() - counts

        def times_of(numbers: np.ndarray) -> np.ndarray:
            day = np.searchsorted(before, numbers, "right") - 1
            clock = np.minimum(self.bars[numbers - before[day]], latest[day])
            return from_wall(days[day] * DAY + clock, self.zone)

        day, clock = own - days[0], wall - own * DAY
        passed = np.minimum(np.searchsorted(self.bars, clock, "right"), counts[day])
        passed = np.where(clock >= latest[day], counts[day], passed)
        filled = (passed > 0) & (np.minimum(self.bars[passed - 1], latest[day]) == clock)
        return Slots(before[day] + passed - 1, filled, times_of)

    def _extent(self, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How many bars each day has, and a time that none of them is later than."""
        opens = is_open(self.name, int(days[0]), int(days[-1]))
        latest = np.full(len(days), self.bars[-1])
        if self.hours is None:
            return opens * len(self.bars), latest
        closes = closing_times(self.name, days)
        early = closes < self.hours.close
        overtime = self.bars[-1] - self.hours.close
        if overtime == 0 and self.bars[0] > self.hours.open:
            # Labelled by their ends: the last bar, however short, ends at the close.
            counts = np.searchsorted(self.bars, closes) + 1
            latest = np.where(early, closes, latest)
        else:
            counts = np.searchsorted(self.bars, closes + max(overtime + 1, 0))
        return opens * np.where(early, counts, len(self.bars)), latest


def session_days(wall: np.ndarray, first_bar: int) -> np.ndarray:
    """The day that each wall-clock time trades for."""
    return (wall - first_bar) // DAY
