"""The parts that make up wind and generic series, with their priors. docs/auto.md has the reasons."""

import math
from dataclasses import dataclass

import numpy as np

from volt_core.history import History
from volt_core.options.auto import AutoOptions

_HOURS_PER_YEAR = 365.25 * 24
_NEVER = math.inf
# A part that reverts this many times more slowly than the history is long is a random walk.
_WALK = 100.0
HARMONICS = 4

# Wind: name -> (hours to revert, share of the series' variance).
WIND_PARTS = {"gusts": (0.0, 0.12), "fast": (1.5, 0.25), "medium": (10.0, 0.5), "slow": (48.0, 0.2)}
WIND_WIDTH = 1.0
SEASON = (45 * 24.0, 0.03)
CYCLE_SHARE, CYCLE_DECAY, CYCLE_WIDTH = 0.15, 2.2, 1.5
# Days differ: (cycles to revert, share of the variance) of a change in the first harmonic.
CYCLE_CHANGE = (1.5, 0.03)

# Generic: name -> (steps to revert, share of the variance of one step's move).
GENERIC_PARTS = {"noise": (0.0, 0.03), "fast": (3.0, 0.03), "slow": (30.0, 0.03)}
GENERIC_WIDTH = 3.0


@dataclass(frozen=True)
class Component:
    """Parts that share a variance, whose prior is log-normal. `loadings` is (steps, parts)."""

    name: str
    loadings: np.ndarray
    steps_to_revert: float
    median: float
    width: float
    # Whether its size follows the cycle in spread.
    follows_spread: bool = False

    @property
    def keep(self) -> float:
        return math.exp(-1 / self.steps_to_revert) if self.steps_to_revert else 0.0


def cycle_period(history: History, options: AutoOptions) -> float | None:
    """Steps in the cycle, if the series has one that the timestamps or the user can name."""
    if not options.cycle:
        return None
    if options.period or history.index is None:
        return options.period
    year = history.steps_per_year
    day = year / 365.25
    if day > 1.9:
        # Trading hours make the steps of a day no simple share of the clock.
        return day if abs(day - round(day)) < 0.005 * day else None
    if abs(day - 1) < 0.01:
        return 7.0 if history.kind == "generic" else None
    if 50 < year < 54:
        return 365.25 / 7
    return next((float(n) for n in (12, 4) if abs(year - n) < 0.05 * n), None)


def waves(steps: np.ndarray, period: float, harmonic: int) -> np.ndarray:
    angle = 2 * math.pi * harmonic / period * steps
    return np.column_stack([np.cos(angle), np.sin(angle)])


def choose_components(
    history: History,
    options: AutoOptions,
    steps: np.ndarray,
    step_variance: float,
    period: float | None,
) -> list[Component]:
    """For a series of mean 0 and variance 1, whose moves have `step_variance` a step.

    `steps` are those of the history and the future, 0 at the origin.
    """
    ones, span = np.ones((len(steps), 1)), float(-steps[0])
    components = [Component("mean", ones, _NEVER, 4.0, 0.01)]
    wind = history.kind == "wind"
    if not (wind and options.mean_reversion):
        slowly = _WALK * max(span, steps[-1])
        components.append(
            Component("walk", ones, slowly, step_variance * slowly / 4, GENERIC_WIDTH, True)
        )
    if wind and options.mean_reversion:
        # Without timestamps, wind is taken to be hourly unless the user names a period.
        hour = (
            (period or 24) / 24
            if history.index is None
            else history.steps_per_year / _HOURS_PER_YEAR
        )
        components += [
            Component(name, ones, hours * hour, share, WIND_WIDTH, True)
            for name, (hours, share) in WIND_PARTS.items()
        ]
        components.append(Component("season", ones, SEASON[0] * hour, SEASON[1], WIND_WIDTH))
    elif options.mean_reversion:
        components += [
            Component(name, ones, time, share * step_variance * max(time, 1), GENERIC_WIDTH, True)
            for name, (time, share) in GENERIC_PARTS.items()
        ]
    if not wind and options.drift is None:
        components.append(
            Component("trend", steps[:, None] / span, _NEVER, 1e-3 * step_variance * span, 5.0)
        )
    if period:
        components += _cycle(steps, period, 1.0 if wind else 0.01 * step_variance, wind)
    return components


def _cycle(steps: np.ndarray, period: float, size: float, expected: bool) -> list[Component]:
    """Wind is expected to have a daily cycle. A generic series must show that it has one."""
    width = CYCLE_WIDTH if expected else 2 * GENERIC_WIDTH
    components = []
    for harmonic in range(1, min(HARMONICS, int(period / 2 + 0.01)) + 1):
        loadings, decay = waves(steps, period, harmonic), size * harmonic**-CYCLE_DECAY
        components.append(
            Component(f"cycle_{harmonic}", loadings, _NEVER, CYCLE_SHARE * decay, width)
        )
        if harmonic <= 2:
            cycles, share = CYCLE_CHANGE
            components.append(
                Component(
                    f"cycle_{harmonic}_change", loadings, cycles * period, share * decay, width
                )
            )
    return components
