"""A GP whose kernel is a sum of Ornstein-Uhlenbeck parts, each seen through its own loading.

A part that never reverts is a regression coefficient, so a mean, a trend and a cycle fit the same
form, uncertainty included. A Kalman filter conditions it in O(T).
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from volt_core.compiled import compiled

_MAX_ROUNDS = 60
# In standard errors of a log variance.
_TOLERANCE = 0.3


class Filtered(NamedTuple):
    """For each step: the prediction, and how an observation changed the state."""

    mean: np.ndarray
    variance: np.ndarray
    # The covariance of the state with the prediction, (steps, parts).
    coupling: np.ndarray
    # The slope and the curvature of the observation's log likelihood in the predicted mean.
    slope: np.ndarray
    curvature: np.ndarray
    state: np.ndarray


@dataclass(frozen=True)
class StateSpace:
    """`loadings` is (steps, parts). A part with `keep` 0 is white noise, and with 1 a constant.

    `keep` and `group` have an entry for each part. The parts of a group share one stationary
    variance. `loadings` and `elapsed` may run on past the observations, into the future.
    """

    loadings: np.ndarray
    keep: np.ndarray
    group: np.ndarray
    variances: np.ndarray
    elapsed: np.ndarray

    def filter(self, values: np.ndarray, floor: float) -> Filtered:
        """A NaN is unobserved. A value at or below `floor` is known only to be so."""
        variances = self.variances[self.group]
        return Filtered(*_forward(values, floor, self.loadings, self.keep, variances, self.elapsed))

    def fit(
        self,
        values: np.ndarray,
        floor: float,
        medians: np.ndarray,
        widths: np.ndarray,
        rounds: int = _MAX_ROUNDS,
    ) -> tuple[Self, bool]:
        """The most probable variances under log-normal priors, and whether they were reached.

        MacKay's update: scale each variance by the ratio of what its group explains to what it was
        expected to explain.
        """
        model, pull = self, 2 / widths**2
        for _ in range(rounds):
            seen = model.filter(values, floor)
            by_column = _backward(
                seen.coupling, seen.slope, seen.curvature, self.loadings, self.keep, self.elapsed
            )
            found, expected = (model.variances * np.bincount(self.group, row) for row in by_column)
            excess = np.log(model.variances / medians)
            found += pull * (1 + np.maximum(-excess, 0))
            expected += pull * (1 + np.maximum(excess, 0))
            model = replace(model, variances=model.variances * np.clip(found / expected, 0.01, 100))
            if (np.abs(found - expected) < _TOLERANCE * np.sqrt(found + expected)).all():
                return model, True
        return model, False


@compiled
def _forward(
    values: np.ndarray,
    floor: float,
    loadings: np.ndarray,
    keep: np.ndarray,
    variances: np.ndarray,
    elapsed: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    n, size = len(values), len(keep)
    means, spreads, slopes, curvatures = np.empty(n), np.empty(n), np.zeros(n), np.zeros(n)
    couplings, state, covariance = np.zeros((n, size)), np.zeros(size), np.diag(variances)
    for t in range(n):
        kept = keep if elapsed[t] == 1 else keep ** elapsed[t]
        loading, coupling = loadings[t], couplings[t]
        mean = variance = 0.0
        for i in range(size):
            state[i] *= kept[i]
            for j in range(size):
                covariance[i, j] *= kept[i] * kept[j]
            covariance[i, i] += variances[i] * (1 - kept[i]) * (1 + kept[i])
            for j in range(size):
                coupling[j] += covariance[i, j] * loading[i]
        for i in range(size):
            mean += loading[i] * state[i]
            variance += loading[i] * coupling[i]
        means[t], spreads[t] = mean, variance
        if math.isnan(values[t]):
            continue
        slopes[t], curvatures[t] = _site(values[t], floor, mean, variance)
        for i in range(size):
            state[i] += coupling[i] * slopes[t]
            shared = curvatures[t] * coupling[i]
            for j in range(size):
                covariance[i, j] -= shared * coupling[j]
    return means, spreads, couplings, slopes, curvatures, state


@compiled
def _site(value: float, floor: float, mean: float, variance: float) -> tuple[float, float]:
    if value > floor:
        return (value - mean) / variance, 1 / variance
    deviation = math.sqrt(variance)
    z = (floor - mean) / deviation
    # The inverse Mills ratio, or far out its asymptote.
    hazard = -z - 1 / z
    if z > -25:
        hazard = math.sqrt(2 / math.pi) * math.exp(-z * z / 2) / math.erfc(-z / math.sqrt(2))
    return -hazard / deviation, min(hazard * (hazard + z), 1.0) / variance


@compiled
def _backward(
    couplings: np.ndarray,
    slopes: np.ndarray,
    curvatures: np.ndarray,
    loadings: np.ndarray,
    keep: np.ndarray,
    elapsed: np.ndarray,
) -> np.ndarray:
    """The disturbance smoother. Half of row 0 minus row 1 is the likelihood's slope in each variance."""
    size = len(keep)
    sums, score, carried = np.zeros((2, size)), np.zeros(size), np.empty(size)
    information = np.zeros((size, size))
    for t in range(len(slopes) - 1, -1, -1):
        loading, coupling, curvature = loadings[t], couplings[t], curvatures[t]
        error, weight = slopes[t], curvature
        carried[:] = 0.0
        for i in range(size):
            for j in range(size):
                carried[j] += information[i, j] * coupling[i]
        for i in range(size):
            carried[i] *= curvature
            error -= curvature * coupling[i] * score[i]
            weight += curvature * coupling[i] * carried[i]
        kept = keep if elapsed[t] == 1 else keep ** elapsed[t]
        for i in range(size):
            score[i] += loading[i] * error
            across = weight * loading[i] - carried[i]
            for j in range(size):
                information[i, j] += across * loading[j] - loading[i] * carried[j]
            fresh = (1 - kept[i]) * (1 + kept[i]) if t else 1.0
            sums[0, i] += fresh * score[i] ** 2
            sums[1, i] += fresh * information[i, i]
            score[i] *= kept[i]
            for j in range(size):
                information[i, j] *= kept[i] * kept[j]
    return sums
