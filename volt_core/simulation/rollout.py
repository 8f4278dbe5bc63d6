"""Paths and their density, for any model that is linear in Gaussian shocks given its volatility."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from volt_core.data.transforms import Log, Log1p, Transform
from volt_core.errors import FitError
from volt_core.simulation.density import (
    censored_log_density,
    integrate_mean_shock,
    slopes_and_sides,
)
from volt_core.simulation.device import Array, Device

# On a log scale this is a factor of 1e20; otherwise it is counted in standardised units.
FURTHEST_LOG_MOVE = 46.0
_FURTHEST_STEPS = 1e12
_TOLERATED_SHARE = 0.05


@dataclass(frozen=True)
class Rollout:
    """`respond` maps (steps, n_paths) standard normal `shocks` to new standardised moves.

    A move m stands for `origin + unit * m` on the transform's scale. The result keeps its rollout,
    so that the density costs nothing until it is asked for.
    """

    respond: Callable[[Array], Array]
    shocks: Array
    origin: float
    unit: float
    transform: Transform
    device: Device

    def paths(self) -> np.ndarray:
        """(n_paths, steps), in the series' own units."""
        scaled = self._held_finite(self.respond(self.shocks))
        scaled *= self.unit
        scaled += self.origin
        return self.device.get(self.transform.inverse(scaled, self.device.xp)).T

    def log_density(self, values: np.ndarray) -> np.ndarray:
        arrays = self.respond(self.shocks), self.shocks, self.respond(self.shocks + 1)
        seen = (self.transform.forward(values) - self.origin) / self.unit
        z, spreads = integrate_mean_shock(*map(self.device.get, arrays), seen)
        slopes, sides = slopes_and_sides(self.transform, values)
        return censored_log_density(z, spreads, slopes / self.unit, sides)

    def _held_finite(self, moves: Array) -> Array:
        """A stray path is clipped; many are refused."""
        logarithmic = isinstance(self.transform, Log | Log1p)
        limit = FURTHEST_LOG_MOVE / self.unit if logarithmic else _FURTHEST_STEPS
        if -limit < moves.min() and moves.max() < limit:
            return moves
        lost = self.device.get(~(abs(moves) < limit)).any(axis=0).mean()
        if lost > _TOLERATED_SHARE:
            raise FitError(
                f"{lost:.0%} of the paths run away to absurd values within {len(moves)} steps. "
                "Use a shorter horizon, mean reversion (theta), or for a Magpie mean a larger k."
            )
        return self.device.xp.nan_to_num(moves).clip(-limit, limit)
