"""What `auto` believes about volatility before it sees a series. docs/auto.md gives the reasons."""

import math
from functools import lru_cache

import numpy as np

from volt_core.models.auto.candidates import standard_draws
from volt_core.models.auto.volatility_filter import Dynamics
from volt_core.models.volt.engines.interface import VOLVOL_BOUNDS

CANDIDATES = 64

# Each is log-normal: (median, standard deviation of the log).
FAST_STEPS = (12.0, 0.6)
FAST_SPREAD = (0.2, 0.5)
SLOW_SPREAD = (0.25, 0.5)
SLOW_STEPS_FACTOR = (1.0, 0.5)
FREEDOM_ABOVE_TWO = (5.0, 0.7)
LEVERAGE = (0.4, 0.3)

_GAUSSIAN_FREEDOM = 1e6
_LEAST_FREEDOM = 3.0


@lru_cache(maxsize=64)
def prior_candidates(
    structure: str, heavy_tails: bool, leverage: bool, slow_steps: int
) -> Dynamics:
    """Draws from the prior. `slow_steps` is the median time that the slow part takes to revert."""
    priors = FAST_SPREAD, SLOW_SPREAD, FREEDOM_ABOVE_TWO, LEVERAGE, FAST_STEPS, SLOW_STEPS_FACTOR
    draws = standard_draws(CANDIDATES, len(priors))
    fast_spread, slow_spread, freedom, lean, fast_steps, slow_factor = (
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
    lean = -np.minimum(lean, 0.65) if leverage else none
    fast_lean = lean
    if structure != "two_scale":
        fast, fast_lean = (none, none, none), none
    freedom = np.maximum(2 + freedom, _LEAST_FREEDOM) if heavy_tails else none + _GAUSSIAN_FREEDOM
    return Dynamics(*slow, *fast, lean, fast_lean, freedom)


def _reverting(steps: np.ndarray, spread: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    keep = np.exp(-1 / steps)
    return keep, spread * np.sqrt(1 - keep**2), spread
