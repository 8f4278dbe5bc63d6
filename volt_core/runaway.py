"""Guards against paths that run away, as a Magpie mean's can: they feed their own drift."""

from functools import lru_cache

import numpy as np

from volt_core.device import CPU, Array, Device
from volt_core.engines.interface import DataGp, Mean
from volt_core.engines.linear.rollouts import roll_out
from volt_core.errors import FitError
from volt_core.magpie import Magpie
from volt_core.returns import Standardised
from volt_core.transforms import Identity, Transform

# On a log scale this is a factor of 1e20; otherwise it is counted in typical steps.
_FURTHEST_LOG_MOVE = 46.0
_FURTHEST_STEPS = 1e12
_TOLERATED_SHARE = 0.05
_TOLERATED_WIDENING = 2.0


def to_own_units(moves: Array, data: Standardised, transform: Transform, device: Device) -> Array:
    """Standardised paths in the series' units. A stray path is held finite; many are refused."""
    limit = _FURTHEST_STEPS if isinstance(transform, Identity) else _FURTHEST_LOG_MOVE / data.unit
    if not (-limit < moves.min() and moves.max() < limit):
        lost = device.get(~(abs(moves) < limit)).any(axis=0).mean()
        if lost > _TOLERATED_SHARE:
            raise FitError(
                f"{lost:.0%} of the paths run away to absurd values within {len(moves)} steps. "
                "Use a shorter horizon, mean reversion (theta), or for a Magpie mean a larger k."
            )
        moves = device.xp.nan_to_num(moves).clip(-limit, limit)
    scaled = moves * data.unit
    scaled += data.origin
    return transform.inverse(scaled, device.xp)


@lru_cache(maxsize=256)
def feedback_warnings(mean: Mean, horizon: int, theta: float) -> tuple[str, ...]:
    """Say so when a Magpie mean, rather than the volatility, sets the width of the bands."""
    if not isinstance(mean, Magpie):
        return ()
    flat, impulse = np.zeros(1), np.eye(horizon, 1)
    at_rest = DataGp(flat, flat, flat, mean, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0)
    response = roll_out(at_rest, np.ones_like(impulse), impulse, theta, CPU)
    widening = float(np.sqrt(np.mean(response**2)))
    if widening <= _TOLERATED_WIDENING:
        return ()
    return (
        f"The {mean.average.upper()} with k={mean.k} feeds each path back into its own drift: by "
        f"step {horizon} the bands are {widening:.3g} times as wide as the volatility alone would "
        "make them. Use a larger k or a shorter horizon.",
    )
