"""The volatility's hyperparameters, as weighted candidates drawn once from their prior.

A weighted set cannot fail to converge, costs the same on every series, and lets each path carry
its own hyperparameters. docs/auto.md gives the reasons for the prior.
"""

import math
from functools import cache, lru_cache

import numpy as np
from scipy.stats import norm, qmc

from volt_core.models.auto.volatility_filter import Dynamics
from volt_core.models.volt.engines.interface import VOLVOL_BOUNDS

CANDIDATES = 64

# Each is log-normal: (median, standard deviation of the log).
FAST_STEPS = (12.0, 0.6)
FAST_SPREAD = (0.2, 0.5)
SLOW_SPREAD = (0.25, 0.5)
SLOW_STEPS_FACTOR = (1.0, 0.5)
DOF_ABOVE_TWO = (5.0, 0.7)
LEVERAGE = (0.4, 0.3)
_GAUSSIAN_DOF = 1e6
_LEAST_DOF = 3.0


@lru_cache(maxsize=64)
def prior_candidates(
    structure: str, heavy_tails: bool, leverage: bool, slow_steps: int
) -> Dynamics:
    """Draws from the prior. `slow_steps` is the median time that the slow part takes to revert."""
    priors = FAST_SPREAD, SLOW_SPREAD, DOF_ABOVE_TWO, LEVERAGE, FAST_STEPS, SLOW_STEPS_FACTOR
    draws = standard_draws(CANDIDATES, len(priors))
    fast_spread, slow_spread, dof, rho, fast_steps, slow_factor = (
        median * np.exp(width * draw) for (median, width), draw in zip(priors, draws, strict=True)
    )
    slow_time, none = slow_steps * slow_factor, np.zeros(CANDIDATES)
    if structure == "one_scale":
        slow_time, slow_spread = np.sqrt(slow_time * fast_steps), np.hypot(slow_spread, fast_spread)
    slow = _reverting(slow_time, slow_spread)
    fast = _reverting(fast_steps, fast_spread)
    if structure == "brownian":
        volvol = math.sqrt(VOLVOL_BOUNDS[1]) * slow_spread / slow_spread.max()
        slow = (none + 1, volvol, volvol)
    # With two parts, both this correlated with the return, the three must stay a valid covariance.
    rho = -np.minimum(rho, 0.65) if leverage else none
    fast_rho = rho
    if structure != "two_scale":
        fast, fast_rho = (none, none, none), none
    dof = np.maximum(2 + dof, _LEAST_DOF) if heavy_tails else none + _GAUSSIAN_DOF
    return Dynamics(*slow, *fast, rho, fast_rho, dof)


def _reverting(steps: np.ndarray, spread: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    persistence = np.exp(-1 / steps)
    return persistence, spread * np.sqrt(1 - persistence**2), spread


@cache
def standard_draws(count: int, dimensions: int) -> np.ndarray:
    """(dimensions, count) standard normals, spread evenly. `count` is a power of two."""
    points = qmc.Sobol(dimensions, rng=np.random.default_rng(0)).random(count)
    strata = points.argsort(axis=0).argsort(axis=0)
    return np.ascontiguousarray(norm.ppf((strata + 0.5) / count).T)


def posterior_weights(log_likelihoods: np.ndarray, temper: float, uncertain: bool) -> np.ndarray:
    """`temper` below 1 discounts the evidence: the model is not the truth, and regimes change."""
    if not uncertain:
        return np.eye(len(log_likelihoods))[np.nanargmax(log_likelihoods)]
    weights = np.nan_to_num(np.exp(temper * (log_likelihoods - np.nanmax(log_likelihoods))))
    return weights / weights.sum()
