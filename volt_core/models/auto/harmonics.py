"""Regress a series on the harmonics of its seasons, and weigh each against the noise beside it.

The errors are taken as AR(1), and whatever colour is left in them is read from their periodogram.
So a wandering level, which has much power at long periods, is not mistaken for a season.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import median_filter

MOST_HARMONICS = 120
# The noise at a frequency is the periodogram's mean over this many bins on each side: few at low
# frequencies, where a spectrum is steep.
_NEIGHBOURS = (3, 20)
# A harmonic is kept once its power is this many times the noise's, which is 1 by chance.
_KEPT_FROM = 1.3


def waves(clock: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """(times, 2 frequencies): the cosine and the sine of each."""
    return np.exp(2j * np.pi * np.outer(clock, frequencies)).view(np.float64)


def new_frequencies(
    period: float, known: np.ndarray, span: float, most: int = MOST_HARMONICS
) -> np.ndarray:
    """Its first harmonics, less those that a history this long cannot tell from `known` ones."""
    own = np.arange(1, min(most, int(period / 2 + 0.01)) + 1) / period
    return own[(np.abs(own[:, None] - known) * span > 0.5).all(axis=1)]


@dataclass(frozen=True)
class Regression:
    """`values` at `steps`, on `others` (a column each) and on waves that keep time by `clock`."""

    values: np.ndarray
    steps: np.ndarray
    clock: np.ndarray
    others: np.ndarray
    persistence: float

    @property
    def span(self) -> int:
        return int(self.steps[-1] - self.steps[0])

    def whiten(self, columns: np.ndarray) -> np.ndarray:
        decay = self.persistence ** np.diff(self.steps)
        return columns[1:] - (decay * columns[:-1].T).T

    def fit(self, frequencies: np.ndarray) -> "HarmonicFit":
        design = np.hstack([waves(self.clock, frequencies), self.others])
        return HarmonicFit(self, frequencies, design, self.whiten(design))

    def periodogram(self, errors: np.ndarray, padding: int = 1) -> np.ndarray:
        """Of whitened errors, at multiples of 1 / (padding * span)."""
        grid = np.zeros(padding * self.span)
        grid[(self.steps[1:] - self.steps[0] - 1).astype(int)] = errors
        return np.abs(np.fft.rfft(grid)) ** 2 / len(errors)


@dataclass(frozen=True)
class HarmonicFit:
    regression: Regression
    frequencies: np.ndarray
    design: np.ndarray
    whitened: np.ndarray

    @cached_property
    def gram(self) -> np.ndarray:
        gram = self.whitened.T @ self.whitened
        # Gaps, and the sine at a period of 2, leave columns that say nothing.
        return gram + np.diag(1e-7 * np.diag(gram) + 1e-9)

    @cached_property
    def coefficients(self) -> np.ndarray:
        return self.ridge(np.zeros(len(self.gram)))

    @cached_property
    def residuals(self) -> np.ndarray:
        return self.regression.values - self.design @ self.coefficients

    @cached_property
    def errors(self) -> np.ndarray:
        return self.regression.whiten(self.residuals)

    def ridge(self, penalties: np.ndarray) -> np.ndarray:
        target = self.whitened.T @ self.regression.whiten(self.regression.values)
        return np.linalg.solve(self.gram + np.diag(penalties), target)

    def power_over_noise(self) -> tuple[np.ndarray, np.ndarray]:
        """Each harmonic's ratio, by chance F(2, 2m), and its m: the bins that measure its noise."""
        count, span = 2 * len(self.frequencies), self.regression.span
        variances = np.diag(np.linalg.inv(self.gram))
        power = (self.coefficients**2 / variances)[:count].reshape(-1, 2).mean(axis=1)
        spectrum, bins = self.regression.periodogram(self.errors), self.frequencies * span
        reach = bins.clip(*_NEIGHBOURS)
        low = np.rint(bins - reach).clip(1, len(spectrum) - 1).astype(int)
        high = np.rint(bins + reach + 1).clip(2, len(spectrum)).astype(int)
        seen, total = len(self.errors) / span, np.r_[0, spectrum.cumsum()]
        fitted = ((bins > low[:, None] - 0.5) & (bins < high[:, None] - 0.5)).sum(axis=1)
        free = np.maximum((high - low) * seen - fitted, 0.5)
        noise = (total[high] - total[low]) * seen / free
        return power / np.maximum(noise, 1e-10), free

    def surprise(self) -> np.ndarray:
        """Minus the log of each harmonic's p-value."""
        ratio, free = self.power_over_noise()
        return free * np.log1p(ratio / free)

    def shrunk(self, sizes: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """Coefficients after a Wiener filter, and the share of each harmonic that it keeps.

        `sizes` are the numbers of frequencies in each season. One harmonic's power is a rough
        guide to its worth, so those next to it in its season have half of the say.
        """
        ratios = np.split(self.power_over_noise()[0], np.cumsum(sizes)[:-1])
        pooled = np.concatenate([(own + median_filter(own, 7) / np.log(2)) / 2 for own in ratios])
        kept = np.repeat(1 - _KEPT_FROM / np.maximum(pooled, _KEPT_FROM + 1e-6), 2)
        penalties = np.zeros(len(self.gram))
        penalties[: len(kept)] = np.diag(self.gram)[: len(kept)] * (1 / kept - 1)
        return self.ridge(penalties), kept[::2]
