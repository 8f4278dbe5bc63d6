"""What to draw, and the random numbers to draw it with."""

from dataclasses import dataclass

import numpy as np

from volt_core.compiled import compiled
from volt_core.device import Array, Device


@dataclass(frozen=True)
class Sampler:
    """Draws come from one private CPU generator, so a seed means the same on every device.

    Arrays are (steps, n_paths). Paths 2i and 2i + 1 are an antithetic pair: each has the model's
    distribution, and pairs are independent of each other.
    """

    horizon: int
    n_paths: int
    rng: np.random.Generator
    device: Device

    @property
    def pairs(self) -> int:
        return (self.n_paths + 1) // 2

    def normal(self, steps: int | None = None) -> Array:
        return self._antithetic(self._pair_normals(steps))

    def volatility_normal(self, steps: int | None = None) -> Array:
        """Apart from `normal`, since a joint forecast correlates volatilities in their own way."""
        return self.normal(steps)

    def own_normal(self) -> Array:
        """One for each path, shared with no other series of a joint forecast."""
        return self._antithetic(self.rng.standard_normal((1, self.pairs)))

    def student_factors(self, freedom: np.ndarray) -> Array:
        """What turns a normal into a Student-t with each path's degrees of freedom."""
        return self.device.put(_paired(self._pair_factors(freedom[::2]), self.n_paths, 1.0))

    def by_path(self, array: Array) -> np.ndarray:
        """A (steps, n_paths) array of the device as numpy (n_paths, steps)."""
        return self.device.get(array).T

    def _pair_normals(self, steps: int | None) -> np.ndarray:
        return self.rng.standard_normal((steps or self.horizon, self.pairs))

    def _pair_factors(self, freedom: np.ndarray) -> np.ndarray:
        shape = freedom / 2
        return np.sqrt(shape / self.rng.standard_gamma(shape, (self.horizon, self.pairs)))

    def _antithetic(self, half: np.ndarray) -> Array:
        return self.device.put(_paired(half, self.n_paths, -1.0))


@compiled
def _paired(half: np.ndarray, n_paths: int, second: float) -> np.ndarray:
    whole = np.empty((len(half), n_paths))
    for step in range(len(half)):
        for path in range(n_paths):
            whole[step, path] = half[step, path >> 1] * (second if path & 1 else 1.0)
    return whole
