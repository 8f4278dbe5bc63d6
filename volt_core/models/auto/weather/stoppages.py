"""Stretches in which a plant was stopped or curtailed, or a sensor stuck, whatever the wind did."""

from dataclasses import dataclass

import numpy as np

from volt_core.data.power import FULL_POWER
from volt_core.models.auto.weather.timeline import Timeline

_SHORTEST_HOURS, _FEWEST_STEPS = 6.0, 4
# No calm lasts this long.
_LONGEST_CALM_HOURS = 96.0
# As a share of the capacity.
_SHORTFALL = 0.25
_MOST_OF_THE_HISTORY = 0.7


def held_rows(timeline: Timeline, values: np.ndarray, expected: np.ndarray | None) -> np.ndarray:
    """Which rows lie in a run of one value that is too long, or far under what was `expected`."""
    seen = values[timeline.observed]
    run = np.append(0, np.cumsum(np.diff(seen) != 0))
    lengths = np.bincount(run)
    hours = lengths * timeline.hours
    held = hours >= _LONGEST_CALM_HOURS
    if expected is not None:
        misses, long = np.nan_to_num(expected[timeline.observed] - seen), hours >= _SHORTEST_HOURS
        # A poor weather forecast misses real calms too, so the bar rises with its usual error.
        moving = misses[~long[run] & (misses != 0)]
        bar = max(_SHORTFALL, 2 * moving.std() if len(moving) else 0)
        held |= long & (np.bincount(run, misses) / lengths > bar)
    found = (held & (lengths >= _FEWEST_STEPS))[run] & (seen < FULL_POWER)
    rows = np.zeros(len(values), bool)
    # What a series does most of the time is no exception.
    rows[timeline.observed] = found & (found.mean() < _MOST_OF_THE_HISTORY)
    return rows


@dataclass(frozen=True)
class Stoppage:
    """One that has held the series at `level` for the last so many `steps`.

    With nothing known of its cause, it is as likely as not to last as long again.
    """

    level: float
    steps: int

    def survival(self, horizon: int) -> np.ndarray:
        """The chance that it still holds at each step."""
        return self.steps / (self.steps + np.arange(1.0, horizon + 1))
