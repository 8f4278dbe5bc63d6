"""What to draw, and the random numbers to draw it with."""

from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from volt_core.simulation.compiled import compiled
from volt_core.simulation.device import Array, Device
from volt_core.simulation.keyed import standard_normals
from volt_core.simulation.student_factors import factor_table, interpolate, interpolate_tensors

# glibc hands freed arrays back to the system, and fetching them again takes as long as a forecast's
# arithmetic. Once it has seen a block this large freed, it keeps up to twice as much for reuse.
np.empty(16 << 20, np.uint8)


@dataclass(frozen=True)
class Sampler:
    """Draws come from one private CPU generator, so a seed means the same on every device.

    Arrays are (steps, n_paths). Paths 2i and 2i + 1 are an antithetic pair: each has the model's
    distribution, and pairs are independent of each other unless a model balances them. The
    `_pair` methods give each pair's numbers, in single precision.
    """

    horizon: int
    n_paths: int
    rng: np.random.Generator
    device: Device
    # Whether a model may spend time choosing among draws, to steady its tails.
    balance: bool = field(default=True, kw_only=True)

    @classmethod
    def seeded(
        cls, horizon: int, n_paths: int, seed: int, device: Device, balance: bool = True
    ) -> Self:
        rng = np.random.Generator(np.random.SFC64(seed))
        return cls(horizon, n_paths, rng, device, balance=balance)

    def again(self, device: Device) -> Self:
        """A copy that will draw what this one would."""
        return replace(self, rng=deepcopy(self.rng), device=device)

    @property
    def pairs(self) -> int:
        return (self.n_paths + 1) // 2

    def normal(self, steps: int | None = None) -> Array:
        return self._antithetic(self._pair_normals(steps))

    def volatility_normal(self, steps: int | None = None) -> Array:
        """Apart from `normal`, since a joint forecast correlates volatilities in their own way."""
        return self._antithetic(self._pair_volatility_normals(steps))

    def own_normal(self) -> Array:
        """One for each path, shared with no other series of a joint forecast."""
        return self._antithetic(self._pair_own_normals())

    def choose(self, weights: np.ndarray) -> np.ndarray:
        """A candidate for each path, in proportion to the weights. A pair of paths shares one."""
        return np.repeat(self._pair_choices(weights), 2)[: self.n_paths]

    def student_factors(self, dof: np.ndarray, which: np.ndarray) -> Array:
        """What turns a normal into a Student-t, for paths that `choose` among these `dof`."""
        table, rows = factor_table(dof)
        arrays = table, rows[which[::2]], self._pair_mixing_scores()
        look_up = interpolate_tensors if self.device.on_torch else interpolate
        return self._both_paths(look_up(*map(self.device.put, arrays)), 1.0)

    def by_path(self, array: Array) -> np.ndarray:
        """A (steps, n_paths) array of the device as numpy (n_paths, steps)."""
        return self.device.get(array).T

    def _pair_normals(self, steps: int | None) -> np.ndarray:
        return standard_normals(self.rng, steps or self.horizon, self.pairs)

    def _pair_volatility_normals(self, steps: int | None) -> np.ndarray:
        return self._pair_normals(steps)

    def _pair_own_normals(self) -> np.ndarray:
        return standard_normals(self.rng, 1, self.pairs)

    def _pair_choices(self, weights: np.ndarray) -> np.ndarray:
        """Shuffled, so that any run of paths is a fair sample."""
        shares = (np.arange(self.pairs) + self.rng.random()) / self.pairs
        choices = weights[:-1].cumsum().searchsorted(shares)
        self.rng.shuffle(choices)
        return choices

    def _pair_mixing_scores(self) -> np.ndarray:
        """The normal score of each Student-t factor."""
        return standard_normals(self.rng, self.horizon, self.pairs)

    def _antithetic(self, half: np.ndarray) -> Array:
        return self._both_paths(self.device.put(half), -1.0)

    def _both_paths(self, half: Array, second: float) -> Array:
        if not self.device.on_torch:
            return _paired(half, self.n_paths, second)
        both = self.device.xp.stack([half, half * second], dim=2)
        return both.flatten(1)[:, : self.n_paths].double()


@compiled
def _paired(half: np.ndarray, n_paths: int, second: float) -> np.ndarray:
    whole = np.empty((len(half), n_paths))
    for step in range(len(half)):
        for pair in range(n_paths // 2):
            whole[step, 2 * pair] = half[step, pair]
            whole[step, 2 * pair + 1] = half[step, pair] * second
        if n_paths % 2:
            whole[step, -1] = half[step, -1]
    return whole
