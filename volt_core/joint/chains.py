"""Correlated random walks seen through Gaussian sites, in O(T S² + S³).

The prior covariance is min(t, t') B. Where each series has one site precision at all times, the
eigenvectors of B, scaled by those precisions, split the model into S scalar chains.
"""

import numpy as np

from volt_core.simulation.compiled import compiled


class Chains:
    """The Gaussian whose precision is the prior's plus `sites`. Tables are (times, series)."""

    def __init__(self, covariance: np.ndarray, sites: np.ndarray, elapsed: np.ndarray) -> None:
        root = np.sqrt(sites)[:, None]
        rates, vectors = np.linalg.eigh(root * covariance * root.T)
        self.sites, self._elapsed, self._rates = sites, elapsed, np.maximum(rates, 0)
        self._basis, self._dual = vectors / root, vectors * root
        self._shares, self._spreads, self._first_pivot = _factor(self._rates, elapsed)

    def solve(self, rhs: np.ndarray, *, free_level: bool) -> np.ndarray:
        """The mean under linear terms `rhs`. The walks start at 0, or at their best level."""
        rotated = rhs @ self._basis
        level_gain = free_level / self._first_pivot
        _substitute(rotated, self._shares, self._rates, self._elapsed, level_gain)
        return rotated @ self._basis.T

    def variances(self) -> np.ndarray:
        return (self._spreads * self._rates) @ (self._basis**2).T

    def last_covariance(self) -> np.ndarray:
        return (self._basis * (self._spreads[-1] * self._rates)) @ self._basis.T

    def complexity(self) -> tuple[float, np.ndarray]:
        """Half the log determinant of I + prior covariance * sites, and its gradient in B."""
        gradient = (self._dual * self._spreads.sum(axis=0)) @ self._dual.T
        return -np.log(self._shares).sum() / 2, gradient / 2


def data_fit_gradient(alpha: np.ndarray, elapsed: np.ndarray) -> np.ndarray:
    """The gradient in B of -mᵀK⁻¹m / 2, from `alpha` = K⁻¹m. It needs no inverse of B."""
    carried = alpha[::-1].cumsum(axis=0) * np.sqrt(elapsed[::-1, None])
    return carried.T @ carried / 2


@compiled
def _factor(rates: np.ndarray, elapsed: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """LDLᵀ from the last time to the first. A spread is a variance over its chain's rate."""
    shares, spreads = np.empty((len(elapsed), len(rates))), np.empty((len(elapsed), len(rates)))
    pivot = np.ones(len(rates))
    for t in range(len(elapsed) - 1, -1, -1):
        for k in range(len(rates)):
            shares[t, k] = 1 / (1 + rates[k] * elapsed[t] * pivot[k])
            if t:
                pivot[k] = 1 + shares[t, k] * pivot[k]
    for t in range(len(elapsed)):
        for k in range(len(rates)):
            before = spreads[t - 1, k] if t else 0.0
            spreads[t, k] = shares[t, k] * (elapsed[t] + shares[t, k] * before)
    return shares, spreads, pivot


@compiled
def _substitute(
    rhs: np.ndarray,
    shares: np.ndarray,
    rates: np.ndarray,
    elapsed: np.ndarray,
    level_gain: np.ndarray,
) -> None:
    """Turn `rhs` into the mean, in place."""
    for t in range(len(elapsed) - 1, 0, -1):
        for k in range(len(rates)):
            rhs[t - 1, k] += shares[t, k] * rhs[t, k]
    for t in range(len(elapsed)):
        for k in range(len(rates)):
            before = rhs[t - 1, k] if t else level_gain[k] * rhs[0, k]
            rhs[t, k] = shares[t, k] * (before + rates[k] * elapsed[t] * rhs[t, k])
