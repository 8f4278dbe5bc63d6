"""The inter-task covariance B: each series' own σ², around a correlation of one of two forms."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.optimize import minimize

from volt_core.models.volt.engines.interface import VOLVOL_BOUNDS

LKJ_ETA = 5.0

_LARGEST_LOADING = 0.995
_MAX_STEPS = 300
# The search is over (σ² / its cap)^¼ times this, and over the objective of this many time steps.
# That makes every curvature about 1, which is what L-BFGS first assumes.
_STRETCH, _STEPS_PER_UNIT = 3.0, 10.0
_TOLERANCE = 3e-3

# From B to a log evidence and its gradient in B.
Evidence = Callable[[np.ndarray], tuple[float, np.ndarray]]


class Correlation(Protocol):
    """A family of correlation matrices, indexed by a vector `x` that lies within `bounds`."""

    bounds: list[tuple[float, float]]

    def start(self, moves: np.ndarray) -> np.ndarray:
        """A first guess from rough (times, series) moves of log volatility."""

    def matrix(self, x: np.ndarray) -> np.ndarray: ...

    def log_prior(self, x: np.ndarray) -> float: ...

    def slope(self, x: np.ndarray, by_matrix: np.ndarray) -> np.ndarray:
        """The gradient in `x` of the log prior plus a term with gradient `by_matrix`."""

    def parameters(self, x: np.ndarray) -> dict[str, float]:
        """What all series share, by name."""

    def own_parameters(self, x: np.ndarray, series: int) -> dict[str, float]: ...

    def after(self, x: np.ndarray) -> "Correlation":
        """The family for a fit to volatilities that were inferred under `x`."""


class RankOne:
    """Rank one plus diagonal, under an LKJ prior. The loading on the shared factor is tanh(x)."""

    def __init__(self, n_series: int) -> None:
        reach = math.atanh(_LARGEST_LOADING)
        self.bounds = [(-reach, reach)] * n_series

    def start(self, moves: np.ndarray) -> np.ndarray:
        unit = moves / np.maximum(np.linalg.norm(moves, axis=0), 1e-300)
        values, vectors = np.linalg.eigh(unit.T @ unit)
        return np.arctanh(0.9 * math.sqrt(values[-1]) * vectors[:, -1])

    def matrix(self, x: np.ndarray) -> np.ndarray:
        matrix = np.outer(np.tanh(x), np.tanh(x))
        np.fill_diagonal(matrix, 1.0)
        return matrix

    def log_prior(self, x: np.ndarray) -> float:
        """(η - 1) log det, by the matrix determinant lemma."""
        return (LKJ_ETA - 1) * (math.log1p((np.sinh(x) ** 2).sum()) - 2 * np.log(np.cosh(x)).sum())

    def slope(self, x: np.ndarray, by_matrix: np.ndarray) -> np.ndarray:
        loadings = np.tanh(x)
        by_loading = 2 * (by_matrix @ loadings - by_matrix.diagonal() * loadings)
        by_prior = np.sinh(2 * x) / (1 + (np.sinh(x) ** 2).sum()) - 2 * loadings
        return by_loading * (1 - loadings**2) + (LKJ_ETA - 1) * by_prior

    def parameters(self, x: np.ndarray) -> dict[str, float]:
        return {}

    def own_parameters(self, x: np.ndarray, series: int) -> dict[str, float]:
        """Negating every loading changes nothing, so most are given as positive."""
        return {"loading": math.tanh(x[series]) * math.copysign(1, x.sum())}

    def after(self, x: np.ndarray) -> Correlation:
        return self


class Geodesic:
    """exp(-distance / lengthscale). The lengthscale is exp(x / stretch) kilometres.

    Where volatilities hardly move the data say nothing of it, but the evidence still rises with
    it, since one walk for all is simpler than one each. So it has a Gamma prior of shape 2, whose
    mode is half the median distance.
    """

    def __init__(self, distances: np.ndarray) -> None:
        self._distances = distances
        apart = distances[distances > 0] if distances.any() else np.ones(1)
        # Every series informs this one number, so its peak is that much sharper than the others'.
        self._stretch = math.sqrt(len(distances)) / 4
        shortest, self._usual, longest = self._stretch * np.log(
            [apart.min() / 10, np.median(apart) / 2, apart.max() * 100]
        )
        self.bounds = [(shortest, longest)]

    def start(self, moves: np.ndarray) -> np.ndarray:
        return np.array([self._usual]).clip(*self.bounds[0])

    def matrix(self, x: np.ndarray) -> np.ndarray:
        # The floor keeps subnormal numbers, which are very slow, out of the algebra.
        return np.exp(np.maximum(-self._distances / self._lengthscale(x), -50))

    def log_prior(self, x: np.ndarray) -> float:
        return math.log(self._over_usual(x)) - self._over_usual(x)

    def slope(self, x: np.ndarray, by_matrix: np.ndarray) -> np.ndarray:
        by_log = np.vdot(by_matrix, self.matrix(x) * self._distances) / self._lengthscale(x)
        return np.array([(by_log + 1 - self._over_usual(x)) / self._stretch])

    def parameters(self, x: np.ndarray) -> dict[str, float]:
        return {"lengthscale_km": self._lengthscale(x)}

    def own_parameters(self, x: np.ndarray, series: int) -> dict[str, float]:
        return {}

    def after(self, x: np.ndarray) -> Correlation:
        """Held at `x`. Smoothing leaves what they share, so a second fit would only lengthen it."""
        held = copy.copy(self)
        held.bounds = [(x[0], x[0])]
        return held

    def _over_usual(self, x: np.ndarray) -> float:
        return math.exp((x[0] - self._usual) / self._stretch)

    def _lengthscale(self, x: np.ndarray) -> float:
        return math.exp(x[0] / self._stretch)


@dataclass(frozen=True)
class Intertask:
    """`volvol` is each series' σ² per step, and `x` picks `correlation` from its family.

    `at_bound` is -1 or 1 for each σ², then each of `x`, that ended at its least or its most.
    """

    volvol: np.ndarray
    correlation: np.ndarray
    x: np.ndarray
    converged: bool
    at_bound: np.ndarray

    @property
    def covariance(self) -> np.ndarray:
        return self.correlation * np.sqrt(np.outer(self.volvol, self.volvol))


def fit_intertask(
    evidence: Evidence, family: Correlation, volvol: np.ndarray, x: np.ndarray, n_times: int
) -> Intertask:
    """Maximise the evidence plus the log prior from this start, with σ² within `VOLVOL_BOUNDS`."""
    n, (least, most) = len(volvol), VOLVOL_BOUNDS
    weight = _STEPS_PER_UNIT / n_times

    def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
        roots, x = point[:n] / _STRETCH, point[n:]
        scales = most * np.outer(roots, roots) ** 2
        covariance = scales * family.matrix(x)
        value, gradient = evidence(covariance)
        by_root = 4 * (gradient * covariance).sum(axis=1) / roots / _STRETCH
        slope = np.concatenate([by_root, family.slope(x, gradient * scales)])
        return -(value + family.log_prior(x)) * weight, -slope * weight

    bounds = np.array([(_STRETCH * (least / most) ** 0.25, _STRETCH)] * n + family.bounds)
    start = np.concatenate([_STRETCH * (volvol / most) ** 0.25, x]).clip(*bounds.T)
    settings = {"maxiter": _MAX_STEPS, "gtol": _TOLERANCE, "ftol": 0, "maxcor": 20}
    found = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options=settings)
    # Rounding can end the last line search just short of the tolerance.
    left = np.abs((found.x - found.jac).clip(*bounds.T) - found.x).max()
    volvol, x = most * (found.x[:n] / _STRETCH) ** 4, found.x[n:]
    at_least, at_most = np.abs(found.x - bounds.T) < _TOLERANCE
    # A value that is held is at both bounds, and counts as at neither.
    return Intertask(volvol, family.matrix(x), x, left < 10 * _TOLERANCE, 1 * at_most - at_least)
