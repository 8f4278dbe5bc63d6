"""Volatility from a variational heteroscedastic GP (Lázaro-Gredilla and Titsias, 2011).

Returns are N(0, exp g), and g is a GP with a constant mean and an Ornstein-Uhlenbeck kernel. The
best Gaussian q has the prior's precision plus a diagonal Λ. That is tridiagonal, so a fit is O(T).
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from volt_core.data.returns import Standardised
from volt_core.models.volt.engines.interface import Engine
from volt_core.models.volt.volatility import Estimate
from volt_core.simulation.compiled import compiled

# The mean of g, then the logs of its standard deviation and of its time scale in steps.
_BOUNDS = ((-20.0, 5.0), (math.log(0.01), math.log(4.0)), (math.log(2.0), math.log(1e4)))
_START = np.array([-0.3, math.log(0.7), math.log(20.0)])
_TOLERANCE = 1e-5
_MAX_SWEEPS = 500


@dataclass(frozen=True)
class Vhgp:
    """The marginals of q(g), and the prior, at the best variational bound."""

    mean: np.ndarray
    variance: np.ndarray
    level: float
    spread: float
    time_scale: float
    bound: float
    converged: bool


def estimate(data: Standardised, engine: Engine) -> Estimate:
    fit, log_unit = fit_vhgp(data.squared_returns, data.elapsed[1:]), math.log(data.unit)
    path = fit.mean / 2 + fit.variance / 8  # the log of E[exp(g / 2)]
    parameters = {
        "vhgp_level": fit.level / 2 + log_unit,
        "vhgp_spread": fit.spread / 2,
        "vhgp_time_scale": fit.time_scale,
        "vhgp_elbo": fit.bound - len(path) * log_unit,
    }
    return Estimate(path, path, parameters, fit.converged)


def fit_vhgp(squared_returns: np.ndarray, gaps: np.ndarray) -> Vhgp:
    """`gaps` are the steps between each return and the next."""
    # Each search step starts from the last one's q.
    mean, variance = np.zeros((2, len(squared_returns)))

    def refine(point: np.ndarray) -> tuple[float, bool]:
        level, spread, time_scale = point[0], math.exp(point[1]), math.exp(point[2])
        phi = np.concatenate([[0.0], np.exp(-gaps / time_scale)])
        precisions = 1 / (spread**2 * (1 - phi**2))
        return _refine(squared_returns, level, phi, precisions, mean, variance)

    simplex = _START + 0.5 * np.eye(4, 3)
    found = minimize(
        lambda point: -refine(point)[0],
        _START,
        method="Nelder-Mead",
        bounds=_BOUNDS,
        options={"initial_simplex": simplex, "xatol": 0.05, "fatol": 1e-3},
    )
    bound, settled = refine(found.x)
    level, (spread, time_scale) = found.x[0], np.exp(found.x[1:])
    return Vhgp(mean, variance, level, spread, time_scale, bound, settled and found.success)


@compiled
def _refine(
    squared: np.ndarray,
    level: float,
    phi: np.ndarray,
    precisions: np.ndarray,
    mean: np.ndarray,
    variance: np.ndarray,
) -> tuple[float, bool]:
    """Natural-gradient steps on q, in place. Returns the bound and whether q converged.

    Under the prior, g[t] - level is N(phi[t] (g[t-1] - level), 1 / precisions[t]).
    """
    n = len(squared)
    sites, pivots, gradient = np.empty(n), np.empty(n), np.empty(n)
    damping, change = 1.0, np.inf
    for _ in range(_MAX_SWEEPS):
        for t in range(n):
            sites[t] = 0.5 * squared[t] * math.exp(variance[t] / 2 - mean[t])
            prior_term = precisions[t] * (mean[t] - level - phi[t] * (mean[t - 1] - level))
            pivots[t], gradient[t] = sites[t], sites[t] - 0.5 - prior_term
            if t:
                gradient[t - 1] += phi[t] * prior_term
        for t in range(n - 1, 0, -1):
            share = phi[t] * precisions[t] / (precisions[t] + pivots[t])
            pivots[t - 1] += share * phi[t] * pivots[t]
            gradient[t - 1] += share * gradient[t]
        step, spread, last_change, change = 0.0, 0.0, change, 0.0
        for t in range(n):
            own = 1 / (precisions[t] + pivots[t])
            share = phi[t] * precisions[t] * own
            step, spread = share * step + own * gradient[t], own + share * share * spread
            change = max(change, abs(step), abs(spread - variance[t]))
            # The likelihood is exponential in both, so a long step would overshoot badly.
            mean[t] += damping * min(max(step, -1.0), 1.0)
            variance[t] += damping * min(spread - variance[t], 1.0)
        if change < _TOLERANCE:
            break
        if change >= last_change:
            damping = max(0.7 * damping, 0.2)

    twice = -n * math.log(2 * math.pi)
    for t in range(n):
        innovation = mean[t] - level - phi[t] * (mean[t - 1] - level)
        twice -= mean[t] + squared[t] * math.exp(variance[t] / 2 - mean[t])
        twice -= (
            precisions[t] * innovation**2
            - sites[t] * variance[t]
            + math.log1p(pivots[t] / precisions[t])
        )
    return twice / 2, change < _TOLERANCE
