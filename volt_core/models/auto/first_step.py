"""Draw the first step of a price's paths many times, and keep a balanced set of them.

Risk limits are set on that step's tails. They then move as little from seed to seed as those of
ten times the paths would.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from volt_core.models.auto.skew import mean_factor, skewed_deviation
from volt_core.models.auto.volatility import VolatilityFit
from volt_core.simulation.balancing import balanced_choice
from volt_core.simulation.sampling import Sampler, factor_table, interpolate, quick_normals

_TRIES = 32
# Pairs are balanced this many at a time, which bounds the memory.
_BLOCK = 1024


def balance_first_step(sampler: Sampler, fit: VolatilityFit, skew: float) -> Sampler:
    """For `fit.draw` and then one `normal`."""
    if not sampler.balance:
        return sampler
    which = sampler.choose(fit.weights)[::2]
    blocks = [
        _first_step(fit, skew, which[i : i + _BLOCK], sampler.rng)
        for i in range(0, len(which), _BLOCK)
    ]
    rows = [np.hstack(parts) for parts in zip(*blocks, strict=True)]
    return _Balanced(**vars(sampler), which=which, rows=iter(rows))


def _first_step(
    fit: VolatilityFit, skew: float, which: np.ndarray, rng: np.random.Generator
) -> list[np.ndarray]:
    """The normals of the starting state, slow η, fast η, χ² and z, as in `volatility`.

    Three sums of them decide a first return, so the rest is drawn for the kept tries alone.
    """
    pairs, dynamics, dof = len(which), fit.dynamics, fit.dynamics.dof
    loadings = fit.roots.sum(axis=1)[which].T
    spread = np.sqrt((loadings**2).sum(axis=0))
    state, mixing, z = quick_normals(rng, 3, pairs * _TRIES).reshape(3, pairs, -1)
    factors = interpolate(factor_table(dof), which.repeat(_TRIES), mixing.reshape(1, -1))
    factors = factors.reshape(z.shape)
    typical = (np.exp(fit.means.sum(axis=1)) / skewed_deviation(skew, dof))[which, None]
    lean, swing = skew * (factors - mean_factor(dof)[which, None]), factors * z
    apart = np.exp(spread[:, None] * state)
    moves = np.array([typical * apart * (lean + swing), typical / apart * (lean - swing)])
    kept = balanced_choice(moves.reshape(2, -1), pairs, rng)
    slow, fast = dynamics.slow_leverage[which], dynamics.fast_leverage[which]
    leverages = np.array([slow, fast, np.sqrt(1 - slow**2 - fast**2)])
    slow, fast, own = _normals_given(leverages, z.take(kept), rng)[:, None]
    start = _normals_given(loadings / spread, state.take(kept), rng)
    return [start, slow, fast, mixing.take(kept)[None], own]


def _normals_given(
    direction: np.ndarray, along: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Standard normals, given their part `along` each column's unit `direction`."""
    free = rng.standard_normal(direction.shape)
    return free + direction * (along - (direction * free).sum(axis=0))


@dataclass(frozen=True)
class _Balanced(Sampler):
    """Begins each draw with the next of `rows`."""

    which: np.ndarray
    rows: Iterator[np.ndarray]

    def _pair_normals(self, steps: int | None) -> np.ndarray:
        first = next(self.rows)
        rest = quick_normals(self.rng, (steps or self.horizon) - len(first), self.pairs)
        return np.concatenate([first, rest])

    def _pair_mixing_scores(self) -> np.ndarray:
        return self._pair_normals(None)

    def _pair_choices(self, weights: np.ndarray) -> np.ndarray:
        return self.which
