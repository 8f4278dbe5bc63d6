"""The correlation that normals need, for the returns made of them to have the one that was seen.

    corr(r_p, r_q) = exp(-δ² / 2) (E[ρ_p ρ_q] R_v[p, q] + E[o_p o_q] R[p, q]),  o = √(1 - ρ²)

ρ is a path's leverage, R_v the correlation of the shocks to volatility, and δ² the variance over
paths of the difference of two series' log scales. This solves for R. It is a few hundredths above
the returns' own: little for a sum, but much of what is left of a hedge.
"""

from dataclasses import replace

import numpy as np

from volt_core.joint.coupling import race
from volt_core.joint.dependence import Dependence, nearest_valid
from volt_core.models.auto.volatility import VolatilityFit

_PATHS = 512


def undiluted(returns: Dependence, volatility: np.ndarray, fits: list[VolatilityFit]) -> Dependence:
    """The dependence of the part of each return that leverage leaves."""
    waits = np.random.default_rng(0).standard_exponential((_PATHS, len(fits[0].weights)))
    terms = [_by_candidate(fit)[:, race(fit.weights, waits)] for fit in fits]
    leverage, level, doubt, tail = np.stack(terms, axis=1)
    explained = _mean_products(leverage) * volatility
    own = _mean_products(np.sqrt(1 - leverage**2))
    level -= level.mean(axis=1, keepdims=True)
    covariance = _mean_products(level) + _mean_products(tail) + _mean_products(doubt) * volatility
    kept = np.exp(covariance - np.add.outer(covariance.diagonal(), covariance.diagonal()) / 2)
    bands = [nearest_valid(((band / kept - explained) / own).clip(-1, 1)) for band in returns.bands]
    if returns.late is None:
        return replace(returns, bands=bands)
    # Two steps do not share their Student-t factor.
    kept *= np.exp(-_mean_products(tail))
    return replace(returns, bands=bands, late=returns.late / kept / own)


def _by_candidate(fit: VolatilityFit) -> np.ndarray:
    """Leverage; the mean and spread of next log volatility; the spread of the log t factor."""
    dynamics = fit.dynamics
    return np.array(
        [
            np.hypot(dynamics.slow_leverage, dynamics.fast_leverage),
            fit.means.sum(axis=1) - np.log1p(-2 / dynamics.dof) / 2,
            np.sqrt(fit.covariances.sum(axis=(1, 2)).clip(0)),
            1 / np.sqrt(2 * (dynamics.dof - 1.5)),
        ]
    )


def _mean_products(table: np.ndarray) -> np.ndarray:
    return table @ table.T / table.shape[1]
