"""A Magpie mean feeds each path back into its own drift. This measures by how much."""

from functools import lru_cache

import numpy as np

from volt_core.models.volt.engines.interface import DataGp, Mean
from volt_core.models.volt.engines.linear.rollouts import roll_out
from volt_core.models.volt.magpie import Magpie
from volt_core.simulation.device import CPU

_TOLERATED_WIDENING = 2.0


@lru_cache(maxsize=256)
def feedback_warnings(mean: Mean, horizon: int, theta: float) -> tuple[str, ...]:
    """Say so when a Magpie mean, rather than the volatility, sets the width of the bands."""
    if not isinstance(mean, Magpie):
        return ()
    flat, impulse = np.zeros(1), np.eye(horizon, 1)
    at_rest = DataGp.noiseless(flat, flat, mean)
    response = roll_out(at_rest, np.ones_like(impulse), impulse, theta, CPU)
    widening = float(np.sqrt(np.mean(response**2)))
    if widening <= _TOLERATED_WIDENING:
        return ()
    return (
        f"The {mean.average.upper()} with k={mean.k} feeds each path back into its own drift: by "
        f"step {horizon} the bands are {widening:.3g} times as wide as the volatility alone would "
        "make them. Use a larger k or a shorter horizon.",
    )
