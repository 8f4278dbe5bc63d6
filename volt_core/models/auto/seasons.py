"""A generic series' seasons: their clock, their usual profile, and the parts by which it changes.

A week of half hours has hundreds of coefficients, too many for the Kalman filter. So the profile
is fitted first and taken out, and the filter follows only its broad features.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from volt_core.data.series import TimeSeries
from volt_core.models.auto.components import (
    CYCLE_CHANGE,
    GENERIC_WIDTH,
    HARMONICS,
    Component,
    cycle_period,
    random_walk,
)
from volt_core.models.auto.harmonics import Regression, new_frequencies, waves
from volt_core.models.auto.periods import LEAST_CYCLES, Search
from volt_core.options.auto import AutoOptions

# Of the shortest season: the harmonics that drift for good, and those that differ for a cycle.
_DRIFTING, _PASSING = 8, 4
# Of each season: the harmonics that the filter fits again, so that their error is in the bands.
_REFITTED = 3
# The level also moves with the weather or the economy, over about a cycle of the longest season:
# name -> (such cycles to revert, share of the variance that the profile and a trend leave).
_SPELLS = {"spell": (0.5, 0.3), "long_spell": (3.0, 0.5)}
_SPELL_WIDTH = 1.5
_MOST_LEVERAGE = 0.4


@dataclass(frozen=True)
class Seasons:
    """`clock` and `profile` cover the history and the future.

    Attributes:
        clock: The steps, moved by daylight saving if the seasons keep local time.
        periods: Of the seasons in the profile, shortest first.
        unproven: Periods that are allowed for though the history does not show them.
        leverages: The share of the history's noise that the profile took for a season: of white
            noise, and of noise that lasts, whose power is where the harmonics crowd.
        slopes: A first estimate of the covariates' coefficients.
    """

    clock: np.ndarray
    profile: np.ndarray
    periods: tuple[float, ...] = ()
    unproven: tuple[float, ...] = ()
    leverages: tuple[float, float] = (0.0, 0.0)
    slopes: np.ndarray = field(default_factory=lambda: np.empty(0))

    @property
    def period(self) -> float | None:
        """The shortest, which the spread follows too."""
        return min(self.periods or self.unproven, default=None)

    def parameters(self, unit: float) -> dict[str, float]:
        """Each period, and the size of the shortest one's first harmonics."""
        found = {f"season_{number}": period for number, period in enumerate(self.periods, 1)}
        for period in self.periods[:1]:
            design = waves(self.clock, new_frequencies(period, np.empty(0), 1, HARMONICS))
            pairs = np.linalg.lstsq(design, self.profile, rcond=1e-6)[0].reshape(-1, 2)
            sizes = unit * np.sqrt(np.mean(pairs**2, axis=1))
            found |= {f"cycle_{order}_spread": size for order, size in enumerate(sizes, 1)}
        return found

    def widening(self, variances: np.ndarray, n: int) -> np.ndarray:
        """For each lead, whose fitted variance is given: √((1 + h) / (1 - h)) for a leverage h.

        A fit is closer to its `n` observations than it will be to the future. Errors that last
        for k steps have been seen only n / k times, which adds k / n to the profile's leverage.
        """
        if not self.periods:
            return np.ones(len(variances))
        reached = np.maximum.accumulate(variances)
        lasting = 2 * np.cumsum(np.arange(len(reached)) * np.diff(reached, prepend=0)) / reached
        own = np.interp(reached[0] / reached, (0, 1), self.leverages[::-1])
        leverage = np.minimum(own + lasting / n, _MOST_LEVERAGE)
        return np.sqrt((1 + leverage) / (1 - leverage))

    def components(self, values: np.ndarray, step_variance: float) -> list[Component]:
        """`values` are the history less the profile."""
        if not self.periods:
            return []
        parts, known, shortest = [], np.empty(0), self.periods[0]
        reach, ones = np.abs(self.clock).max(), np.ones((len(self.clock), 1))
        past = self.clock[: len(values)]
        left = max(np.var(values - np.polyval(np.polyfit(past, values, 1), past)), 1e-6)
        for name, (cycles, share) in _SPELLS.items():
            lasts = cycles * self.periods[-1]
            parts.append(Component(name, ones, lasts, share * left, _SPELL_WIDTH))
        for number, period in enumerate(self.periods, 1):
            own = new_frequencies(period, known, reach, _REFITTED)
            known = np.r_[known, own]
            if len(own):
                loadings = waves(self.clock, own)
                parts.append(Component(f"season_{number}_error", loadings, math.inf, 0.25, 0.01))
        loadings = waves(self.clock, new_frequencies(shortest, np.empty(0), reach, _DRIFTING))
        orders = np.arange(loadings.shape[1]) // 2 + 1
        rate, passing = 0.01 * step_variance / shortest, CYCLE_CHANGE[0] * shortest
        shape = self.profile[:, None] / max(self.profile.std(), 1e-12)
        parts.append(random_walk("season_drift", loadings / orders, rate, reach))
        parts.append(random_walk("season_size_drift", shape, rate, reach))
        changing = {"season_size": shape} | {
            f"cycle_{order}": loadings[:, orders == order] / order
            for order in range(1, min(_PASSING, orders[-1]) + 1)
        }
        return parts + [
            Component(f"{name}_change", columns, passing, 0.03 * step_variance, GENERIC_WIDTH)
            for name, columns in changing.items()
        ]


def fit_seasons(
    history: TimeSeries,
    options: AutoOptions,
    steps: np.ndarray,
    values: np.ndarray,
    covariates: np.ndarray,
) -> Seasons:
    """`covariates` has columns whose effect is fitted alongside, and comes back as `slopes`."""
    n, usual = len(history), cycle_period(history, options)
    stated = options.periods if options.cycle else ()
    unproven = stated or ((usual,) if usual else ())
    if history.kind != "generic":
        return Seasons(steps, np.zeros(len(steps)), unproven=unproven)

    others = np.column_stack([np.ones(n), steps[:n] / steps[0], covariates[:n]])
    regression = Regression(values, steps[:n], steps[:n], others, 0.0)
    clock = _clock(history, steps, regression, stated)
    search = Search(replace(regression, clock=clock[:n]))
    for period in stated or (_calendar_periods(history, usual) if options.cycle else ()):
        if regression.span >= LEAST_CYCLES * period:
            (search.add if stated else search.add_if_shown)(period)
    if options.cycle and not stated:
        search.add_others()

    fit, count = search.regression.fit(search.known), 2 * len(search.known)
    coefficients, leverages = fit.coefficients, (0.0, 0.0)
    if count:
        coefficients, kept = fit.shrunk([len(own) for own in search.frequencies.values()])
        # The filter allows for the error of the harmonics that it fits again.
        kept *= np.concatenate(
            [np.arange(len(f)) >= _REFITTED for f in search.frequencies.values()]
        )
        slow = min(_PASSING / min(search.frequencies), 0.5)
        leverages = (2 * kept.sum() / n, kept[search.known <= slow].sum() / (n * slow))
    return Seasons(
        clock,
        profile=waves(clock, search.known) @ coefficients[:count],
        periods=tuple(sorted(search.frequencies)),
        unproven=tuple(p for p in (stated if count else unproven) if p not in search.frequencies),
        leverages=leverages,
        slopes=coefficients[count + 2 :],
    )


def _steps_in_day(history: TimeSeries) -> float | None:
    """For a series that runs round the clock, at steps of a day or less."""
    if history.times is None:
        return None
    day = history.steps_per_year / 365.25
    return float(round(day)) if abs(day - round(day)) < 0.005 * day else None


def _calendar_periods(history: TimeSeries, usual: float | None) -> tuple[float, ...]:
    if day := _steps_in_day(history):
        return tuple(day * days for days in (1, 7, 365.25) if day * days >= 2)
    return (usual,) if usual else ()


def _clock(
    history: TimeSeries, steps: np.ndarray, regression: Regression, stated: tuple[float, ...]
) -> np.ndarray:
    """People keep local time and the sun does not. Local, unless the history shows otherwise."""
    day, n = _steps_in_day(history), len(history)
    if history.times is None or not day or day < 2 or any(period % day for period in stated):
        return steps
    zone, ahead = history.timezone or history.times.tz, history.ahead(len(steps) - n)
    if zone is None or ahead is None or len(ahead) < len(steps) - n:
        return steps
    times = history.times.append(ahead)
    times = times.tz_localize("UTC") if times.tz is None else times
    wall = times.tz_convert(zone).tz_localize(None).to_numpy()
    local = (wall - wall[n - 1]) / np.timedelta64(1, "D") * day
    if not 1e-6 < np.abs(local - steps).max() < day / 8:
        return steps
    daily = new_frequencies(day, np.empty(0), regression.span, _DRIFTING)
    by_steps, by_wall = (
        np.square(replace(regression, clock=clock[:n], persistence=0.5).fit(daily).errors).sum()
        for clock in (steps, local)
    )
    return steps if by_steps < by_wall * (1 - 10 / n) else local
