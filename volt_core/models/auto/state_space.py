"""A GP whose kernel is a sum of Ornstein-Uhlenbeck parts, each seen through its own loading.

A part that never reverts is a regression coefficient, so a mean, a trend and a cycle fit the same
form, uncertainty included. A Kalman filter conditions it in O(T).
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from volt_core.simulation.compiled import compiled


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

    def gradient(self, values: np.ndarray, floor: float) -> tuple[np.ndarray, np.ndarray]:
        """The log likelihood's slope in each group's log variance, and its information matrix."""
        seen, variances = self.filter(values, floor), self.variances[self.group]
        shape = (seen.coupling, seen.curvature, self.loadings, self.keep, self.elapsed)
        slopes, scores = _backward(seen.slope, *shape)
        information = _average_information(scores * variances, self.group, *shape)
        return np.bincount(self.group, slopes * variances), information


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
    slopes: np.ndarray,
    couplings: np.ndarray,
    curvatures: np.ndarray,
    loadings: np.ndarray,
    keep: np.ndarray,
    elapsed: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The disturbance smoother: for each part, the likelihood's slope in its variance, and its
    smoothed disturbances over that variance.
    """
    size = len(keep)
    gradient, score, carried = np.zeros(size), np.zeros(size), np.empty(size)
    information, disturbances = np.zeros((size, size)), np.empty((len(slopes), size))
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
            gradient[i] += fresh * (score[i] ** 2 - information[i, i]) / 2
            disturbances[t, i] = fresh * score[i]
            score[i] *= kept[i]
            for j in range(size):
                information[i, j] *= kept[i] * kept[j]
    return gradient, disturbances


@compiled
def _average_information(
    disturbances: np.ndarray,
    group: np.ndarray,
    couplings: np.ndarray,
    curvatures: np.ndarray,
    loadings: np.ndarray,
    keep: np.ndarray,
    elapsed: np.ndarray,
) -> np.ndarray:
    """Half the Gram matrix of the groups' smoothed signals, each whitened by the filter."""
    size, groups = len(keep), group[-1] + 1
    smoothed, states = np.zeros(size), np.zeros((size, groups))
    surprises, information = np.empty(groups), np.zeros((groups, groups))
    for t in range(len(curvatures)):
        kept = keep if elapsed[t] == 1 else keep ** elapsed[t]
        surprises[:] = 0.0
        for i in range(size):
            smoothed[i] = kept[i] * smoothed[i] + disturbances[t, i]
            surprises[group[i]] += loadings[t, i] * smoothed[i]
            for g in range(groups):
                states[i, g] *= kept[i]
                surprises[g] -= loadings[t, i] * states[i, g]
        for i in range(size):
            for g in range(groups):
                states[i, g] += couplings[t, i] * curvatures[t] * surprises[g]
        for g in range(groups):
            for h in range(groups):
                information[g, h] += curvatures[t] * surprises[g] * surprises[h] / 2
    return information
