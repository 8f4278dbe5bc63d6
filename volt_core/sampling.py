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

    def normal(self, steps: int | None = None) -> Array:
        half = self.rng.standard_normal((steps or self.horizon, (self.n_paths + 1) // 2))
        return self.device.put(_with_mirror_images(half, self.n_paths))

    def by_path(self, array: Array) -> np.ndarray:
        """A (steps, n_paths) array of the device as numpy (n_paths, steps)."""
        return self.device.get(array).T


@compiled
def _with_mirror_images(half: np.ndarray, n_paths: int) -> np.ndarray:
    whole = np.empty((len(half), n_paths))
    for step in range(len(half)):
        for path in range(n_paths):
            whole[step, path] = half[step, path >> 1] * (1 - 2 * (path & 1))
    return whole
