"""Random numbers that are correlated across series, and distributed as before within each one."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count

import numpy as np
from scipy.fft import idct

from volt_core.joint.common_factor import strengthen
from volt_core.joint.dependence import Dependence
from volt_core.simulation.device import Array
from volt_core.simulation.sampling import Sampler, standard_normals


class SharedNoise:
    """Every series makes the same sequence of draws; the first to ask makes each one for all.

    Arrays are (steps, series, pairs). `shared_tails` is the share of a mixing score's variance
    that all series share, and `strength` scales their common factor at each step.
    """

    def __init__(
        self,
        moves: Dependence,
        volatility: np.ndarray,
        shared_tails: float,
        strength: np.ndarray | None,
        sampler: Sampler,
    ) -> None:
        self._moves, self._volatility, self._strength = moves, volatility, strength
        self._sampler, self._shared_tails = sampler, shared_tails
        self._draws: dict[int, np.ndarray] = {}
        self._mixing_scores = sampler.rng.standard_normal((sampler.horizon, sampler.pairs))

    def volatility_normals(self, draw: int, steps: int | None) -> np.ndarray:
        if draw not in self._draws:
            normals = np.linalg.cholesky(self._volatility) @ self._white(steps)
            self._draws[draw] = normals if steps else self._strengthened(normals, self._volatility)
        return self._draws[draw]

    def move_normals(self, draw: int) -> np.ndarray:
        if draw not in self._draws:
            normals = _correlate(self._white(None), self._moves)
            self._draws[draw] = self._strengthened(normals, self._moves.one_step)
        return self._draws[draw]

    def mixing_scores(self) -> np.ndarray:
        """(steps, pairs) standard normals that pick one series' Student-t mixing factors."""
        if self._shared_tails == 1:
            return self._mixing_scores
        own = standard_normals(self._sampler.rng, *self._mixing_scores.shape)
        return self._shared_tails**0.5 * self._mixing_scores + (1 - self._shared_tails) ** 0.5 * own

    def _strengthened(self, normals: np.ndarray, correlation: np.ndarray) -> np.ndarray:
        if self._strength is None:
            return normals
        return strengthen(normals, correlation, self._strength)

    def _white(self, steps: int | None) -> np.ndarray:
        sampler = self._sampler
        steps, series = steps or sampler.horizon, len(self._volatility)
        white = standard_normals(sampler.rng, steps * series, sampler.pairs)
        return white.reshape(steps, series, -1)


def _correlate(white: np.ndarray, dependence: Dependence) -> np.ndarray:
    if len(dependence.bands) == 1:
        return np.linalg.cholesky(dependence.one_step) @ white
    # Each frequency takes its band's correlation. The transform back to steps is orthogonal, so
    # each series' own shocks stay independent standard normals.
    tops, length = (1.0, *dependence.edges), len(white)
    for term in range(length):
        shares = -np.diff(np.clip(tops, term / length, (term + 1) / length)) * length
        white[term] = np.linalg.cholesky(np.tensordot(shares, dependence.bands, 1)) @ white[term]
    return idct(white, axis=0, norm="ortho", overwrite_x=True)


@dataclass(frozen=True)
class CoupledSampler(Sampler):
    """One series' share. Its horizon may start before the shared one; those steps are its own."""

    noise: SharedNoise
    series: int
    _draws: Iterator[int] = field(default_factory=count)

    def volatility_normal(self, steps: int | None = None) -> Array:
        shared = self.noise.volatility_normals(next(self._draws), steps)[:, self.series]
        return self._antithetic(shared.copy() if steps else self._with_lead_in(shared))

    def _pair_normals(self, steps: int | None) -> np.ndarray:
        return self._with_lead_in(self.noise.move_normals(next(self._draws))[:, self.series])

    def _pair_mixing_scores(self) -> np.ndarray:
        return self._with_lead_in(self.noise.mixing_scores())

    def _with_lead_in(self, shared: np.ndarray) -> np.ndarray:
        own = self.rng.standard_normal((self.horizon - len(shared), self.pairs))
        return np.concatenate([own, shared])
