"""Find a generic series' seasons: first those that its calendar suggests, then any others."""

import math
from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter
from scipy.optimize import minimize_scalar
from scipy.special import gammaincc

from volt_core.models.auto.harmonics import HarmonicFit, Regression, new_frequencies

# The chance that one test finds a season where there is none.
_FALSE_ALARM = 1e-3
# The cycles that must have been seen of a period that is named, and of one that is searched for.
LEAST_CYCLES, _LEAST_CYCLES_UNNAMED = 1.95, 3
_MOST_SEASONS = 4
_TESTED_HARMONICS = 8
_PADDING = 8
_NONE = np.empty(0)


class Search:
    """Seasons are taken one at a time, each tested on what those before it leave."""

    def __init__(self, regression: Regression) -> None:
        self.regression = regression
        self.frequencies: dict[float, np.ndarray] = {}
        self._refit()

    @property
    def known(self) -> np.ndarray:
        return np.concatenate([_NONE, *self.frequencies.values()])

    def add(self, period: float) -> None:
        # Half of the observations are left to measure the noise.
        room = max(len(self.regression.values) // 4 - len(self.known), 0)
        new = new_frequencies(period, self.known, self.regression.span)[:room]
        if len(new):
            self.frequencies[period] = new
            self._refit()

    def add_if_shown(self, period: float) -> None:
        """Fisher's test of its first harmonics together, or of the first alone."""
        surprise = self._trial(period).surprise()
        if len(surprise):
            chance = min(gammaincc(len(surprise), surprise.sum()), math.exp(-surprise[0]))
            if 2 * chance < _FALSE_ALARM:
                self.add(period)

    def add_others(self) -> None:
        """Each peak of the periodogram that is too high to be the highest by chance."""
        bar = math.log(self.regression.span / _FALSE_ALARM)
        for _ in range(_MOST_SEASONS - len(self.frequencies)):
            if not (frequency := self._peak()):
                return
            period = self._refined(frequency)
            if self._trial(period).surprise()[:1].sum() < bar:
                return
            self.add(period)

    def _refit(self) -> None:
        self.fit = self.regression.fit(self.known)
        left = self.fit.residuals
        persistence = np.clip(left[1:] @ left[:-1] / max(left @ left, 1e-300), 0, 0.99)
        self.regression = replace(self.regression, persistence=float(persistence))
        self.left = replace(self.regression, values=left)

    def _trial(self, period: float) -> HarmonicFit:
        return self.left.fit(new_frequencies(period, self.known, self.left.span, _TESTED_HARMONICS))

    def _peak(self) -> float | None:
        """The slowest of the strong peaks, since the others may be its harmonics."""
        left = self.left
        # What is left of an exact pattern is rounding.
        if left.values.std() < 1e-4 * self.regression.values.std():
            return None
        power = left.periodogram(left.whiten(left.values), _PADDING)
        bins = np.arange(len(power)) / _PADDING
        noise = median_filter(power[::_PADDING], 41)[bins.astype(int)] / math.log(2)
        peaks = (power > np.roll(power, 1)) & (power >= np.roll(power, -1))
        peaks &= (power > noise * (math.log(left.span) + 3)) & (bins >= _LEAST_CYCLES_UNNAMED)
        found, power = bins[peaks] / left.span, power[peaks]
        apart = (np.abs(found[:, None] - self.known) * left.span > 1).all(axis=1)
        if not apart.any():
            return None
        found = found[apart]
        power = power[apart] / np.abs(1 - left.persistence * np.exp(2j * np.pi * found)) ** 2
        return float(found[power > power.max() / 2][0])

    def _refined(self, frequency: float) -> float:
        """The period that fits best, or a round one that the history cannot tell from it."""
        span, known = self.left.span, self.known
        orders = np.rint(new_frequencies(1 / frequency, known, span, _TESTED_HARMONICS) / frequency)

        def deviance(cycles: float) -> float:
            errors = self.left.fit(orders * cycles / span).errors
            return len(errors) * math.log(errors @ errors + 1e-300)

        bounds = (frequency * span - 0.2, min(frequency * span + 0.2, span / 2))
        best = minimize_scalar(deviance, bounds=bounds, options={"xatol": 1e-4})
        # Each with the share of a cycle by which it may slip over the whole history.
        for unit, slip in [*((period, 0.2) for period in self.frequencies), (1.0, 0.02)]:
            whole = max(round(span / best.x / unit), 2) * unit
            if abs(span / whole - best.x) < slip or deviance(span / whole) < best.fun + 7:
                return whole
        return float(span / best.x)
