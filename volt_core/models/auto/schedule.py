"""The part of a return's spread that the calendar tells: time of day, breaks and events.

    var(r[t]) = σ[t]² p[t]² + Σ θ² d σ[t] σ̄,  summed over the jumps that fall in step t

σ is the stochastic volatility, σ̄ its usual value, and p the time of day's profile. Each kind of
jump has a size θ in ordinary days' standard deviations, and d is the steps in a day. A jump
follows the volatility only halfway: a calm month does not make for calm earnings.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from volt_core.calendars import Calendar
from volt_core.data import conditions
from volt_core.data.series import TimeSeries

# Log-normal priors on θ: (median, standard deviation of the log). docs/auto.md has the reasons.
JUMP_PRIORS = {
    "stock": {"break": (0.6, 0.8), "after_event": (0.7, 0.6), "event": (2.8, 0.5)},
    "fx": {"break": (0.3, 0.8), "after_event": (0.3, 0.6), "event": (1.0, 0.6)},
}
_SCORES = np.linspace(-5, 5, 61)
# Doubt about the volatility fattens a forecast's tails as much as adding this to 1 / ν would.
_DOUBT = 0.04
# Before the volatility is fitted: a usual ν, and the standard deviation in mean sizes.
_USUAL_DOF, _DEVIATIONS_PER_SIZE = 7.0, 1.36
_TRADING_DAYS = 252


class Marks(NamedTuple):
    """For some steps: the bar of the day, and for each kind of jump whether one falls there."""

    bars: np.ndarray
    jumps: dict[str, np.ndarray]


class Schedule:
    """Learns the profile from returns' sizes, and with `learn_jumps` the rest.

    Attributes:
        scales: What to divide each past return by before the volatility is fitted. It is NaN at an
            event, whose jump says nothing of the weeks after.
    """

    def __init__(self, history: TimeSeries, sizes: np.ndarray) -> None:
        assert history.times is not None
        self._history, self._sizes = history, sizes
        self._count = conditions.bars_per_day(history)
        past = self._marks(history.times)
        self._past = Marks(past.bars[1:], {name: at[1:] for name, at in past.jumps.items()})
        none = np.zeros(len(sizes), bool)
        self._events, breaks = (self._past.jumps.get(name, none) for name in ("event", "break"))
        day = self._count if self._count > 1 else min(history.steps_per_year / _TRADING_DAYS, 1)
        self._days = dict.fromkeys(self._past.jumps, day)
        if history.events and len(history.events.dates) and 2 * day * breaks.mean() < 1 < day:
            self._days["event"] = 1  # with no night, a bare date marks every bar of its day
        self._profile = self._profile_of(np.where(breaks, np.nan, sizes))
        self._jumps: dict[str, float] = {}
        self._usual = 1.0
        self.scales = self._profile[self._past.bars]
        if breaks.any() and not np.isnan(sizes[~breaks]).all():
            level = np.full(len(sizes), _DEVIATIONS_PER_SIZE * np.nanmean(sizes[~breaks]))
            self.learn_jumps(level, _USUAL_DOF)
            self.scales = self.past_scales(level)
        self.scales[self._events] = np.nan

    @staticmethod
    def applies_to(history: TimeSeries) -> bool:
        dated = history.times is not None and isinstance(history.calendar, Calendar)
        return dated and (bool(history.events) or conditions.bars_per_day(history) > 1)

    @property
    def parameters(self) -> dict[str, float]:
        return {f"{name}_jump": size for name, size in self._jumps.items()}

    def even_ranges(self, log_ranges: np.ndarray) -> np.ndarray:
        """Without their own profile, and without events."""
        even = log_ranges - np.log(self._profile_of(np.exp(log_ranges)))[self._past.bars]
        return np.where(self._events, np.nan, even)

    def learn_jumps(self, volatility: np.ndarray, dof: float) -> None:
        """Given the standard deviation that each return would have had at an ordinary step."""
        self._usual, self._jumps = float(volatility.mean()), {}
        dof = 1 / (1 / dof + _DOUBT)
        for name, at in self._past.jumps.items():
            rows = at & ~np.isnan(self._sizes) & (self._events == (name == "event"))
            median, width = JUMP_PRIORS[self._history.kind][name]
            sizes = median * np.exp(width * _SCORES)
            others = (self.past_scales(volatility) * volatility)[rows] ** 2
            unit = self._days[name] * self._usual * volatility[rows]
            variances = others + sizes[:, None] ** 2 * unit
            misfit = (dof + 1) * np.log1p(self._sizes[rows] ** 2 / variances / (dof - 2))
            deviance = (np.log(variances) + misfit).sum(axis=1) + _SCORES**2
            weights = np.exp((deviance.min() - deviance) / 2)
            self._jumps[name] = float(weights @ sizes / weights.sum())

    def past_scales(self, volatility: np.ndarray) -> np.ndarray:
        """Each return's standard deviation over that of an ordinary step, which is `volatility`."""
        return self._scales(self._past, volatility)

    def future_scales(self, volatility: np.ndarray) -> np.ndarray:
        """The same for the steps ahead."""
        times, ahead = self._history.times, self._history.ahead(len(volatility))
        assert times is not None
        assert ahead is not None
        marks = self._marks(ahead)
        if "after_event" in marks.jumps:
            marks.jumps["after_event"][0] = self._events[-1]
        return self._scales(marks, volatility)

    def _scales(self, marks: Marks, volatility: np.ndarray) -> np.ndarray:
        jumps = sum(size**2 * self._days[k] * marks.jumps[k] for k, size in self._jumps.items())
        return np.sqrt(self._profile[marks.bars] ** 2 + jumps * self._usual / volatility)

    def _marks(self, times: pd.DatetimeIndex) -> Marks:
        history, jumps, bars = self._history, {}, np.zeros(len(times), int)
        if self._count > 1:
            bars = conditions.bar_of_day(history, times)
            jumps["break"] = conditions.follows_break(history, times)
        if history.events:
            events = conditions.shows_event(history, times)
            if self._count == 1 and history.steps_per_year > _TRADING_DAYS / 2:
                jumps["after_event"] = np.append(False, events[:-1])
            jumps["event"] = events
        return Marks(bars, jumps)

    def _profile_of(self, sizes: np.ndarray) -> np.ndarray:
        if self._count == 1:
            return np.ones(1)
        from volt_core.models.auto.time_of_day import daily_profile  # loads scipy.ndimage

        return daily_profile(np.where(self._events, np.nan, sizes), self._past.bars, self._count)
