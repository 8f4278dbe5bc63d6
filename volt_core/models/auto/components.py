"""The parts of wind and generic series, and their priors. docs/auto.md has the reasons."""

import math
from dataclasses import dataclass, replace

import numpy as np

from volt_core.data.series import TimeSeries
from volt_core.options.auto import AutoOptions

_HOURS_PER_YEAR = 365.25 * 24
_NEVER = math.inf
# A part that reverts this many times more slowly than the history is long is a random walk.
_WALK = 100.0
HARMONICS = 5

# Wind: name -> (hours to revert, share of the series' variance).
WIND_PARTS = {
    "gusts": (0.0, 0.1),
    "hour": (1.3, 0.15),
    "hours": (4.0, 0.2),
    "half_day": (13.0, 0.3),
    "days": (48.0, 0.2),
    "season": (45 * 24.0, 0.05),
}
WIND_WIDTH = 1.0
CYCLE_SHARE, CYCLE_DECAY, CYCLE_WIDTH = 0.15, 2.2, 1.0
# Days differ: (cycles to revert, share of the variance) of a change in the first harmonic.
CYCLE_CHANGE = (1.5, 0.03)

# Generic: name -> steps to revert. Each starts with a small share of the variance of a move.
GENERIC_PARTS = {"noise": 0.0, "fast": 2.0, "medium": 8.0, "slow": 32.0}
GENERIC_SHARE = 0.02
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
    # Whether it shows in the series at once, whatever the inertia.
    immediate: bool = False

    @property
    def persistence(self) -> float:
        return math.exp(-1 / self.steps_to_revert) if self.steps_to_revert else 0.0


def cycle_period(history: TimeSeries, options: AutoOptions) -> float | None:
    """Steps in the cycle, if the series has one that the timestamps or the user can name."""
    if not options.cycle:
        return None
    if options.periods or history.index is None:
        return min(options.periods, default=None)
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


def fourier_terms(steps: np.ndarray, period: float, harmonic: int) -> np.ndarray:
    angle = 2 * math.pi * harmonic / period * steps
    return np.column_stack([np.cos(angle), np.sin(angle)])


def choose_components(
    history: TimeSeries,
    options: AutoOptions,
    steps: np.ndarray,
    step_variance: float,
    periods: tuple[float, ...],
    clock: np.ndarray,
) -> list[Component]:
    """For a series of mean 0 and variance 1, whose moves have `step_variance` a step.

    `steps` are those of the history and the future, 0 at the origin. Cycles keep time by `clock`.
    """
    ones, span = np.ones((len(steps), 1)), float(-steps[0])
    components = [Component("mean", ones, _NEVER, 4.0, 0.01)]
    wind = history.kind == "wind"
    if not (wind and options.mean_reversion):
        walk = random_walk("walk", ones, step_variance / 2, max(span, steps[-1]))
        components.append(replace(walk, follows_spread=True))
    size = 0.01 * step_variance
    if wind:
        # Without timestamps, wind is taken to be hourly unless the user names a period.
        dated = history.index is not None
        hour = history.steps_per_year / _HOURS_PER_YEAR if dated else min(periods, default=24) / 24
        size = 1 / _share_seen(span / hour)
    if wind and options.mean_reversion:
        components += [
            Component(name, ones, hours * hour, size * share, WIND_WIDTH, name != "season")
            for name, (hours, share) in WIND_PARTS.items()
        ]
    elif options.mean_reversion:
        share = GENERIC_SHARE * step_variance
        components += [
            Component(name, ones, time, share * max(time, 1), GENERIC_WIDTH, True)
            for name, time in GENERIC_PARTS.items()
        ]
    if not wind and options.drift is None:
        components.append(
            Component("trend", steps[:, None] / span, _NEVER, 1e-3 * step_variance * span, 5.0)
        )
    for period in periods:
        components += _cycle(clock, period, size, wind)
    return components


def random_walk(name: str, loadings: np.ndarray, step_variance: float, reach: float) -> Component:
    """A part that does not revert within `reach` steps."""
    slowly = _WALK * reach
    return Component(name, loadings, slowly, step_variance * slowly / 2, GENERIC_WIDTH)


def _share_seen(hours: float) -> float:
    """How much of the wind's variance shows within a history this long: slow parts barely move."""
    hidden = 0.0
    for revert, share in WIND_PARTS.values():
        if revert:
            ratio = hours / revert
            hidden += share * 2 * (ratio + math.expm1(-ratio)) / ratio**2
    return 1 - hidden


def _cycle(steps: np.ndarray, period: float, size: float, expected: bool) -> list[Component]:
    """Wind is expected to have a daily cycle. A generic series must show that it has one."""
    width = CYCLE_WIDTH if expected else 2 * GENERIC_WIDTH
    components = []
    for harmonic in range(1, min(HARMONICS, int(period / 2 + 0.01)) + 1):
        loadings, decay = fourier_terms(steps, period, harmonic), size * harmonic**-CYCLE_DECAY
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
