"""The volatility's hyperparameters, as weighted candidates drawn once from their prior.

A weighted set cannot fail to converge, costs the same on every series, and lets each path carry
its own hyperparameters. docs/auto.md gives the reasons for the prior.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from volt_core.models.auto.volatility_filter import Dynamics
from volt_core.models.volt.engines.interface import VOLVOL_BOUNDS

CANDIDATES = 64
# Each prior's stratum in each candidate: the ranks of a scrambled Sobol set. They are written out
# because importing scipy.stats takes as long as a hundred forecasts.
_RANKS = """
    26 58 39  7 10 42 55 23 17 49 44 12  1 33 60 28 30 62 35  3 14 46 51 19 21 53 40  8  5 37 56 24
    25 57 36  4  9 41 52 20 18 50 47 15  2 34 63 31 29 61 32  0 13 45 48 16 22 54 43 11  6 38 59 27
    61  8 43 30 32 21 54  3 46 27 56 13 51  6 37 16 38 19 48  5 59 14 45 24 53  0 35 22 40 29 62 11
    42 31 60  9 55  2 33 20 57 12 47 26 36 17 50  7 49  4 39 18 44 25 58 15 34 23 52  1 63 10 41 28
    54 17 39  0 29 58 12 43 10 45 27 60 33  6 48 23 47  8 62 25  4 35 21 50 19 52  2 37 56 31 41 14
    26 61 11 44 49 22 32  7 38  1 55 16 13 42 28 59  3 36 18 53 40 15 57 30 63 24 46  9 20 51  5 34
    42 26 60 12  4 52 18 34 51  3 37 21 29 45 11 59 16 32  6 54 62 14 40 24  9 57 31 47 39 23 49  1
    25 41 15 63 55  7 33 17  0 48 22 38 46 30 56  8 35 19 53  5 13 61 27 43 58 10 44 28 20 36  2 50
    16 54 40 14  5 35 61 27 49 23  9 47 36  2 28 58 12 42 52 18 25 63 33  7 45 11 21 51 56 30  0 38
    26 60 34  4 15 41 55 17 59 29  3 37 46  8 22 48  6 32 62 24 19 53 43 13 39  1 31 57 50 20 10 44
    41 28 14 59 33 20  6 51 60  9 27 46 52  1 19 38  2 55 37 16 10 63 45 24 23 34 48  5 31 42 56 13
     4 49 35 22 12 57 43 30 17 36 54  3 25 44 62 11 47 26  8 61 39 18  0 53 58 15 29 40 50  7 21 32
"""
STRATA = np.array(_RANKS.split(), int).reshape(-1, CANDIDATES)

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
    draws = ndtri((STRATA + 0.5) / CANDIDATES)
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


def posterior_weights(log_likelihoods: np.ndarray, temper: float, uncertain: bool) -> np.ndarray:
    """`temper` below 1 discounts the evidence: the model is not the truth, and regimes change."""
    if not uncertain:
        return np.eye(len(log_likelihoods))[np.nanargmax(log_likelihoods)]
    # `fmax` passes over a NaN, which so gets no weight.
    weights = np.fmax(np.exp(temper * (log_likelihoods - np.fmax.reduce(log_likelihoods))), 0)
    return weights / weights.sum()
