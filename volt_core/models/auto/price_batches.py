"""Many forecasts of prices rolled out at once on a GPU. Arrays are (steps, forecasts, n_paths)."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby

import numpy as np

from volt_core.models.auto.price_returns import Returns
from volt_core.models.auto.prices import PriceFit
from volt_core.result import Simulation
from volt_core.simulation.device import CPU, Array
from volt_core.simulation.rollout import FURTHEST_LOG_MOVE
from volt_core.simulation.sampling import Sampler
from volt_core.simulation.workload import in_batches

Planned = tuple[PriceFit, Sampler]


class PriceBatch:
    """For forecasts that are `drawn_in_batches`, of one size. Their samplers are left unused.

    Attributes:
        moves: Changes of the log price since the origin.
        normals: What `moves` are linear in, as in `Rollout`.
        tame: For each forecast, whether none of its paths ran away.
    """

    def __init__(self, planned: Sequence[Planned]) -> None:
        fits, first = [fit for fit, _ in planned], planned[0][1]
        self.device, self._shape = first.device, (first.horizon, len(fits), first.n_paths)
        outlooks = [fit.outlook(own) for fit, own in planned]
        returns = Returns.drawn(outlooks, [own.again(self.device) for _, own in planned])
        scales = np.array([[fit.data.origin, fit.data.unit] for fit in fits])
        self.origins, self._units = self.device.put(scales.T[..., None])
        self.moves = self._split(returns.add_up(returns.normals)) * self._units
        self._shocks, self.normals = returns.shocks, self._split(returns.normals)
        self.tame = self.device.get(self.moves.abs().amax((0, 2))) < FURTHEST_LOG_MOVE

    def response(self) -> Array:
        """How far `moves` go when 1 is added to all the normals."""
        return self._split(self._shocks.z_std * self._shocks.scale).cumsum(0) * self._units

    def volatility(self) -> Array:
        return self._split(self._shocks.volatility) * self._units

    def _split(self, array: Array) -> Array:
        steps, forecasts, n_paths = self._shape
        return array.reshape(steps, forecasts, -1)[..., :n_paths]


def simulate_together(planned: Sequence[Planned]) -> Iterator[Simulation]:
    """What each fit's `simulate` gives. The results hold none of the GPU's memory."""
    for horizon, alike in groupby(planned, lambda each: each[1].horizon):
        run = list(alike)
        drawn = in_batches(_paths_and_volatility, run, horizon * run[0][1].n_paths)
        for (fit, sampler), arrays in zip(run, drawn, strict=True):
            if arrays is None:  # its rollout clips the stray paths, or refuses them
                yield fit.simulate(sampler.again(CPU))
            else:
                paths, volatility = arrays
                density = partial(_log_density, fit, sampler)
                yield fit.simulation(sampler, paths, volatility, density)


def _paths_and_volatility(planned: Sequence[Planned]) -> list[list[np.ndarray] | None]:
    batch = PriceBatch(planned)
    both = [(batch.moves + batch.origins).exp(), batch.volatility()]
    arrays = [batch.device.get(array.transpose(0, 1).contiguous()) for array in both]
    return [[each[i].T for each in arrays] if tame else None for i, tame in enumerate(batch.tame)]


def _log_density(fit: PriceFit, sampler: Sampler, values: np.ndarray) -> np.ndarray:
    return fit.simulate(sampler.again(CPU)).log_density(values)
