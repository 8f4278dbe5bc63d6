"""Several forecasts drawn as one, whose paths are the first's, then the second's, and so on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from volt_core.simulation.sampling import Sampler


def side_by_side(samplers: Sequence[Sampler]) -> Sampler:
    """Each keeps the draws that it has alone. An odd number of paths gets a spare at its end."""
    first = samplers[0]
    if len(samplers) == 1:
        return first
    n_paths = 2 * first.pairs * len(samplers)
    return _SideBySide(first.horizon, n_paths, first.rng, first.device, samplers)


@dataclass(frozen=True)
class _SideBySide(Sampler):
    members: Sequence[Sampler]

    def _pair_normals(self, steps: int | None) -> np.ndarray:
        return self._joined(lambda each: each._pair_normals(steps))

    def _pair_volatility_normals(self, steps: int | None) -> np.ndarray:
        return self._joined(lambda each: each._pair_volatility_normals(steps))

    def _pair_own_normals(self) -> np.ndarray:
        return self._joined(lambda each: each._pair_own_normals())

    def _pair_mixing_scores(self) -> np.ndarray:
        return self._joined(lambda each: each._pair_mixing_scores())

    def _joined(self, draw: Callable[[Sampler], np.ndarray]) -> np.ndarray:
        return np.concatenate([draw(each) for each in self.members], axis=1)
