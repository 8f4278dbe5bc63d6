"""Paths and their density, for a model in which each shock changes how the next steps are drawn."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.special import logsumexp

from volt_core.data.transforms import Transform
from volt_core.simulation.density import mixture_log_density
from volt_core.simulation.device import CPU
from volt_core.simulation.rollout import Rollout


@dataclass(frozen=True)
class Stepwise:
    """Given its own past, a path's next standardised value is `centres + spreads * shocks`.

    All three are (steps, n_paths). Shocks have variance 1, and are Student-t if `degrees` is set.
    """

    centres: np.ndarray
    spreads: np.ndarray
    shocks: np.ndarray
    origin: float
    unit: float
    transform: Transform
    degrees: float | None = None

    def paths(self) -> np.ndarray:
        """(n_paths, steps), in the series' own units."""
        moves = self.centres + self.spreads * self.shocks
        return Rollout(np.array, moves, self.origin, self.unit, self.transform, CPU).paths()

    def log_density(self, values: np.ndarray) -> np.ndarray:
        """The mixture of the paths' one-step densities: exact at step 1.

        Later, one step is narrow beside the spread of the paths, which leaves holes in the tails.
        So a kernel's worth of variance moves from between the components to within them.
        """
        share = min(self.centres.shape[1] ** -0.4, 1.0)
        low, middle, high = np.quantile(self.centres, [0.16, 0.5, 0.84], axis=1, keepdims=True)
        centres = self.origin + self.unit * (
            middle + math.sqrt(1 - share) * (self.centres - middle)
        )
        spreads = self.unit * np.sqrt(self.spreads**2 + share * ((high - low) / 2) ** 2)
        if self.degrees is None:
            return mixture_log_density(centres, spreads, self.transform, values)
        spreads *= math.sqrt(1 - 2 / self.degrees)
        z = (self.transform.forward(values)[:, None] - centres) / spreads
        calm = (values == 0) & self.transform.censored
        components = stats.t.logpdf(z, self.degrees)
        components += np.log(self.transform.slope(values))[:, None] - np.log(spreads)
        if calm.any():
            components[calm] = stats.t.logcdf(z[calm], self.degrees)
        return logsumexp(components, axis=1) - math.log(z.shape[1])
