"""How the normal scores of the steps hang together: a sum of fast and slow parts.

    z[t] = Σ_j √v_j[t] x_j[t],  x_j[t+1] = φ_j x_j[t] + N(0, 1 - φ_j²)

The shares v are fitted to the scores' autocorrelation, which keeps a day's sum calibrated.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.optimize import nnls
from scipy.signal import correlate
from scipy.special import log_ndtr

from volt_core.models.auto.harmonics import waves
from volt_core.models.auto.weather.timeline import HOUR, Timeline
from volt_core.simulation.compiled import compiled

# Hours to revert, and the share of each part before any data is seen.
_HOURS = np.array([1e-9, 0.3, 1.5, 4.0, 12.0, 48.0, 500.0])
OF_ERRORS = np.array([0.05, 0.05, 0.25, 0.4, 0.15, 0.07, 0.03])
OF_WEATHER = np.array([0.01, 0.01, 0.03, 0.2, 0.5, 0.2, 0.05])
# Past scores come from fits that saw the days on both sides. A forecast also meets a site's drift.
OF_DRIFT = np.array([0, 0, 0, 0, 0, 0.06, 0])
# The errors' daily cycle drifts with the seasons: its harmonics, the share of each, and its hours.
_HARMONICS, _OF_A_HARMONIC, _CYCLE_HOURS = np.array([1, 2, 3, 4]), 0.005, 700.0
# Before any data is seen: how much of the error that the filter carries far comes true, the hours
# in which that falls from 1, and how far a site may differ.
_CARRIED, _CARRIED_HOURS, _CARRIED_SPREAD = 0.85, 8.0, 0.1
_PRIOR_HOURS, _LONGEST_LAG_HOURS = 100.0, 400.0
_FURTHEST = 4.0


def persistence(hours: float) -> np.ndarray:
    """φ for steps of this length."""
    return np.exp(-hours / _HOURS)


def fit_shares(
    scores: np.ndarray, sides: np.ndarray, hours: float, prior: np.ndarray
) -> np.ndarray:
    """The variance of each part, from scores with NaN for none.

    `sides` is -1 where a score is known only to be lower, at zero, and 1 where only to be higher.
    """
    seen = ~np.isnan(scores)
    scores = np.nan_to_num(scores).clip(-_FURTHEST, _FURTHEST)
    beyond = np.exp(-0.5 * scores**2 - log_ndtr(-sides * scores)) / math.sqrt(2 * math.pi)
    expected = np.where(sides == 0, scores, sides * beyond) * seen
    variance = np.where(sides == 0, scores**2, 1 + sides * scores * beyond)[seen].mean()
    longest = np.clip(_LONGEST_LAG_HOURS / hours, 3, len(scores) // 3)
    lags = np.unique(np.r_[0, np.geomspace(1, longest, 40)].astype(int))
    products, pairs = (
        correlate(each, each, method="fft")[len(each) - 1 + lags] for each in (expected, 1.0 * seen)
    )
    lags, covariance = lags[pairs > 0.5], products[pairs > 0.5] / pairs[pairs > 0.5]
    # Fitted as a variogram, in relative terms, since the next steps rest on its smallest values.
    variogram = np.maximum(1 - covariance[1:] / max(covariance[0], 1e-9), 1e-4)
    design = (1 - persistence(hours) ** lags[1:, None]) / variogram[:, None]
    shares = nnls(np.vstack([design, np.full(len(prior), 10.0)]), np.r_[np.ones(len(design)), 10])[
        0
    ]
    doubt = _PRIOR_HOURS / (_PRIOR_HOURS + seen.sum() * max(hours, 1))
    return (1 - doubt) * variance * shares / shares.sum() + doubt * prior


@dataclass(frozen=True)
class Filtered:
    """A Kalman filter's run. `innovations` are standardised, and NaN where there is no score.

    `means` and `deviations` are of each score before it is seen, and `states` are from after.
    """

    loadings: np.ndarray
    persistence: np.ndarray
    means: np.ndarray
    deviations: np.ndarray
    gains: np.ndarray
    innovations: np.ndarray
    states: np.ndarray

    def recalibrated(self, timeline: Timeline) -> Self:
        """With the future's means scaled by how far those from this time of day came true.

        Errors last less long across the start of a new weather run, or across dawn.
        """
        first, day = timeline.future.start, 24 * HOUR
        leads = np.arange(1, min(round(24 / timeline.hours), len(self.means) - first) + 1)
        past = timeline.times[: max(first - len(leads), 0)]
        origins = np.flatnonzero((past - timeline.times[first - 1]) % day == 0)
        rows, decay = origins[:, None] + leads, self.persistence ** leads[:, None]
        scores = (self.means + self.deviations * self.innovations)[rows]
        carried = np.einsum("op,lp,olp->ol", self.states[origins], decay, self.loadings[rows])
        carried, scores = carried * ~np.isnan(scores), np.nan_to_num(scores)
        noise = (1 + ((scores - carried) ** 2).sum(0)) / (1 + (scores != 0).sum(0))
        later = np.maximum(timeline.leads[: len(self.means)], 0)
        slopes = _CARRIED + (1 - _CARRIED) * np.exp(-later / _CARRIED_HOURS)
        own = slopes[first - 1 + leads]
        precision = (carried**2).sum(0) + noise / _CARRIED_SPREAD**2
        slopes[first - 1 + leads] += (carried * (scores - own * carried)).sum(0) / precision
        return replace(self, means=slopes * self.means)

    def respond(self, innovations: np.ndarray) -> np.ndarray:
        """The scores of the last steps, given their (steps, n_paths) standardised innovations."""
        first = len(self.means) - len(innovations)
        scores = innovations * self.deviations[first:, None]
        state = np.zeros((len(self.persistence), scores.shape[1]))
        for step, row in enumerate(range(first, len(self.means))):
            carried = self.loadings[row] @ state
            state += self.gains[row, :, None] * scores[step]
            state *= self.persistence[:, None]
            scores[step] += carried + self.means[row]
        return scores


def run_filter(
    timeline: Timeline, shares: np.ndarray, scores: np.ndarray, sides: np.ndarray, cycle: bool
) -> Filtered:
    """Each array has the timeline's rows. With `cycle`, further parts follow the time of day."""
    past, whole = slice(timeline.future.start), slice(timeline.future.stop)
    loadings, phi = np.sqrt(shares[whole]), persistence(timeline.hours)
    if cycle:
        clock = waves(
            timeline.hour_of_day[whole], _HARMONICS[_HARMONICS * timeline.hours <= 12] / 24
        )
        loadings = np.hstack([loadings, _OF_A_HARMONIC**0.5 * clock])
        phi = np.r_[phi, np.full(clock.shape[1], math.exp(-timeline.hours / _CYCLE_HOURS))]
    found = _filter(loadings, phi, scores[past].clip(-_FURTHEST, _FURTHEST), 1.0 * sides[past])
    return Filtered(loadings, phi, *found)


@compiled
def _filter(
    loadings: np.ndarray, phi: np.ndarray, scores: np.ndarray, sides: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """A score at a bound updates the state by the moments of a truncated normal."""
    steps, parts = loadings.shape
    means, deviations, gains = np.zeros(steps), np.zeros(steps), np.zeros((steps, parts))
    innovations, state, covariance = np.full(steps, np.nan), np.zeros(parts), np.eye(parts)
    states = np.zeros((steps, parts))
    for t in range(steps):
        variance = 1e-12
        for i in range(parts):
            for j in range(parts):
                gains[t, i] += covariance[i, j] * loadings[t, j]
            variance += loadings[t, i] * gains[t, i]
            means[t] += loadings[t, i] * state[i]
        deviations[t] = math.sqrt(variance)
        # A future step will be seen by each path, though nothing is known of it yet.
        move, learnt = 0.0, 1.0 if t >= len(scores) else 0.0
        if t < len(scores) and not math.isnan(scores[t]):
            move, learnt = (scores[t] - means[t]) / deviations[t], 1.0
            if sides[t]:
                edge = min(sides[t] * move, 30.0)
                ratio = math.exp(-edge * edge / 2) / math.erfc(edge / 2**0.5) * (2 / math.pi) ** 0.5
                move, learnt = sides[t] * ratio, ratio * (ratio - edge)
            innovations[t] = move
        for i in range(parts):
            gains[t, i] /= variance
        for i in range(parts):
            states[t, i] = state[i] + gains[t, i] * deviations[t] * move
            state[i] = phi[i] * states[t, i]
            for j in range(parts):
                covariance[i, j] -= learnt * variance * gains[t, i] * gains[t, j]
                covariance[i, j] *= phi[i] * phi[j]
            covariance[i, i] += 1 - phi[i] ** 2
    return means, deviations, gains, innovations, states
