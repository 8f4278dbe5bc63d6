"""The GPCV in O(T).

The Brownian prior has a tridiagonal precision, and the best Gaussian q has that precision plus a
diagonal of "sites". With q(f) = N(m, v) and r = w² exp(2v - 2m), a return's expected log likelihood
is -m - r/2 - log(2π)/2, and a natural-gradient step sets its site's precision to 2r.
"""

import math

import numpy as np
import scipy  # loads scipy.optimize on first use, which `auto` never makes

from volt_core.models.volt.engines.interface import VOLVOL_BOUNDS, Gpcv
from volt_core.simulation.compiled import compiled
from volt_core.simulation.elementary import exp

_TOLERANCE = 1e-5
_MAX_SWEEPS = 300


def fit_gpcv(squared_returns: np.ndarray, times: np.ndarray) -> Gpcv:
    elapsed, mean_square = times - np.concatenate([[0.0], times[:-1]]), squared_returns.mean()
    # Each search step starts from the last one's q, held in these three arrays.
    mean = np.full(len(times), 0.5 * math.log(mean_square))
    variance, sites = np.zeros(len(times)), np.full(len(times), 2.0)
    slopes: dict[float, float] = {}

    def refine(log_volvol: float) -> tuple[float, float, bool]:
        precisions = math.exp(-log_volvol) / elapsed
        return _refine(squared_returns, precisions, mean, variance, sites)

    def slope(log_volvol: float) -> float:
        if log_volvol not in slopes:
            slopes[log_volvol] = refine(log_volvol)[1]
        return slopes[log_volvol]

    # Walk down from the cap until the ELBO stops rising, then find the peak within that stride.
    lowest, best = map(math.log, VOLVOL_BOUNDS)
    while best > lowest and slope(best) < 0:
        above, best = best, max(best - 1.5, lowest)
        if slope(best) > 0:
            best = scipy.optimize.brentq(slope, best, above, xtol=1e-3)
            break
    elbo, _, converged = refine(best)
    # The ELBO can have a second, higher peak at constant volatility, where it has a closed form.
    if elbo < -len(times) / 2 * (1 + math.log(2 * math.pi * mean_square)):
        best = lowest
        elbo, _, converged = refine(best)
    return Gpcv(mean, variance, float(mean[0]), math.exp(best), elbo, converged)


@compiled
def _refine(
    squared: np.ndarray,
    precisions: np.ndarray,
    mean: np.ndarray,
    variance: np.ndarray,
    sites: np.ndarray,
) -> tuple[float, float, bool]:
    """Move q, in place, to its optimum for a prior whose increments have precision `precisions`.

    Returns the ELBO, a number with the sign of its slope in σ², and whether q converged.
    """
    n = len(squared)
    pivots, gradient = np.empty(n), np.empty(n)
    damping, last_change, change = 1.0, np.inf, np.inf
    for _ in range(_MAX_SWEEPS):
        for t in range(n):
            r = squared[t] * exp(2 * (variance[t] - mean[t]))
            sites[t] += damping * (2 * r - sites[t])
            gradient[t] = damping * (r - 1)
        for t in range(1, n):
            prior_term = damping * precisions[t] * (mean[t] - mean[t - 1])
            gradient[t] -= prior_term
            gradient[t - 1] += prior_term
        change = _sweep(precisions, sites, gradient, pivots, mean, variance)
        if change < _TOLERANCE:
            break
        if change >= last_change:
            damping = max(0.7 * damping, 0.2)
        last_change = change

    likelihood, roughness, effective_dof, log_determinants, product = 0.0, 0.0, 0.0, 0.0, 1.0
    for t in range(n):
        likelihood -= mean[t] + 0.5 * squared[t] * exp(2 * (variance[t] - mean[t]))
        roughness += precisions[t] * (mean[t] - mean[max(t - 1, 0)]) ** 2
        effective_dof += sites[t] * variance[t]
        product *= 1 + pivots[t] / precisions[t]  # one logarithm for many steps
        if product > 1e100:
            log_determinants, product = log_determinants + math.log(product), 1.0
    divergence = 0.5 * (roughness - effective_dof + log_determinants + math.log(product))
    elbo = likelihood - 0.5 * n * math.log(2 * math.pi) - divergence
    # The slope in log σ² is (roughness - effective_dof) / 2; their log ratio is more linear.
    return elbo, math.log((roughness + 1e-300) / effective_dof), change < _TOLERANCE


@compiled
def _sweep(
    precisions: np.ndarray,
    sites: np.ndarray,
    gradient: np.ndarray,
    pivots: np.ndarray,
    mean: np.ndarray,
    variance: np.ndarray,
) -> float:
    """One LDLᵀ solve: a Newton step in the mean, and new variances. Returns the largest change.

    Eliminating from the last point to the first leaves the prior's level for the end, where its
    optimum is simply the first mean.
    """
    n = len(sites)
    pivots[n - 1] = sites[n - 1]
    for t in range(n - 1, 0, -1):
        share = precisions[t] / (precisions[t] + pivots[t])
        pivots[t - 1] = sites[t - 1] + share * pivots[t]
        gradient[t - 1] += share * gradient[t]
    step, spread, change = gradient[0] / pivots[0], 0.0, 0.0
    for t in range(n):
        own = 1 / (precisions[t] + pivots[t])
        share = precisions[t] * own
        step = share * step + own * gradient[t]
        spread = own + share * share * spread
        change = max(change, abs(step), abs(spread - variance[t]))
        # The likelihood is exponential in both, so a long step would overshoot badly.
        mean[t] += min(max(step, -1.0), 1.0)
        variance[t] = min(spread, variance[t] + 0.5)
    return change
