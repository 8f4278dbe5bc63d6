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
    cov_xy: np.ndarray
    # The slope and the curvature of the observation's log likelihood in the predicted mean.
    slope: np.ndarray
    curvature: np.ndarray
    state: np.ndarray


@dataclass(frozen=True)
class StateSpace:
    """`loadings` is (steps, parts). A `persistence` of 0 is white noise, and of 1 a constant.

    `persistence` and `group` have an entry for each part. A group's parts share one stationary
    variance. `loadings` and `elapsed` may run on past the observations, into the future.
    """

    loadings: np.ndarray
    persistence: np.ndarray
    group: np.ndarray
    variances: np.ndarray
    elapsed: np.ndarray

    def filter(self, values: np.ndarray, floor: float) -> Filtered:
        """A NaN is unobserved. A value at or below `floor` is known only to be so."""
        variances = self.variances[self.group]
        return Filtered(
            *_forward(values, floor, self.loadings, self.persistence, variances, self.elapsed)
        )

    def gradient(self, values: np.ndarray, floor: float) -> tuple[np.ndarray, np.ndarray]:
        """The log likelihood's slope in each group's log variance, and its information matrix."""
        seen, variances = self.filter(values, floor), self.variances[self.group]
        shape = (seen.cov_xy, seen.curvature, self.loadings, self.persistence, self.elapsed)
        slopes, scores = _backward(seen.slope, *shape)
        information = _average_information(scores * variances, self.group, *shape)
        return np.bincount(self.group, slopes * variances), information


@compiled
def _forward(
    values: np.ndarray,
    floor: float,
    loadings: np.ndarray,
    persistence: np.ndarray,
    variances: np.ndarray,
    elapsed: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    n, size = len(values), len(persistence)
    means, spreads, slopes, curvatures = np.empty(n), np.empty(n), np.zeros(n), np.zeros(n)
    covs_xy, state, covariance = np.zeros((n, size)), np.zeros(size), np.diag(variances)
    for t in range(n):
        decay = persistence if elapsed[t] == 1 else persistence ** elapsed[t]
        loading, cov_xy = loadings[t], covs_xy[t]
        mean = variance = 0.0
        for i in range(size):
            state[i] *= decay[i]
            for j in range(size):
                covariance[i, j] *= decay[i] * decay[j]
            covariance[i, i] += variances[i] * (1 - decay[i]) * (1 + decay[i])
            for j in range(size):
                cov_xy[j] += covariance[i, j] * loading[i]
        for i in range(size):
            mean += loading[i] * state[i]
            variance += loading[i] * cov_xy[i]
        means[t], spreads[t] = mean, variance
        if math.isnan(values[t]):
            continue
        slopes[t], curvatures[t] = _site(values[t], floor, mean, variance)
        for i in range(size):
            state[i] += cov_xy[i] * slopes[t]
            shared = curvatures[t] * cov_xy[i]
            for j in range(size):
                covariance[i, j] -= shared * cov_xy[j]
    return means, spreads, covs_xy, slopes, curvatures, state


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
    covs_xy: np.ndarray,
    curvatures: np.ndarray,
    loadings: np.ndarray,
    persistence: np.ndarray,
    elapsed: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The disturbance smoother: for each part, the likelihood's slope in its variance, and its
    smoothed disturbances over that variance.
    """
    size = len(persistence)
    gradient, score, carried = np.zeros(size), np.zeros(size), np.empty(size)
    information, disturbances = np.zeros((size, size)), np.empty((len(slopes), size))
    for t in range(len(slopes) - 1, -1, -1):
        loading, cov_xy, curvature = loadings[t], covs_xy[t], curvatures[t]
        error, weight = slopes[t], curvature
        carried[:] = 0.0
        for i in range(size):
            for j in range(size):
                carried[j] += information[i, j] * cov_xy[i]
        for i in range(size):
            carried[i] *= curvature
            error -= curvature * cov_xy[i] * score[i]
            weight += curvature * cov_xy[i] * carried[i]
        decay = persistence if elapsed[t] == 1 else persistence ** elapsed[t]
        for i in range(size):
            score[i] += loading[i] * error
            across = weight * loading[i] - carried[i]
            for j in range(size):
                information[i, j] += across * loading[j] - loading[i] * carried[j]
            fresh = (1 - decay[i]) * (1 + decay[i]) if t else 1.0
            gradient[i] += fresh * (score[i] ** 2 - information[i, i]) / 2
            disturbances[t, i] = fresh * score[i]
            score[i] *= decay[i]
            for j in range(size):
                information[i, j] *= decay[i] * decay[j]
    return gradient, disturbances


@compiled
def _average_information(
    disturbances: np.ndarray,
    group: np.ndarray,
    covs_xy: np.ndarray,
    curvatures: np.ndarray,
    loadings: np.ndarray,
    persistence: np.ndarray,
    elapsed: np.ndarray,
) -> np.ndarray:
    """Half the Gram matrix of the groups' smoothed signals, each whitened by the filter."""
    size, groups = len(persistence), group[-1] + 1
    smoothed, states = np.zeros(size), np.zeros((size, groups))
    innovations, information = np.empty(groups), np.zeros((groups, groups))
    for t in range(len(curvatures)):
        decay = persistence if elapsed[t] == 1 else persistence ** elapsed[t]
        innovations[:] = 0.0
        for i in range(size):
            smoothed[i] = decay[i] * smoothed[i] + disturbances[t, i]
            innovations[group[i]] += loadings[t, i] * smoothed[i]
            for g in range(groups):
                states[i, g] *= decay[i]
                innovations[g] -= loadings[t, i] * states[i, g]
        for i in range(size):
            for g in range(groups):
                states[i, g] += covs_xy[t, i] * curvatures[t] * innovations[g]
        for g in range(groups):
            for h in range(groups):
                information[g, h] += curvatures[t] * innovations[g] * innovations[h] / 2
    return information
