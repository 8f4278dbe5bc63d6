"""Try the first steps of a price's paths many times, and keep a set whose tails are balanced.

Those tails then move as little from seed to seed as they would with many times the paths. A try is
the key to its normals: three rows for the starting state and one for the drift, and then at each
step one for each of the slow η, the fast η, χ² and z.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from volt_core.models.auto.shocks import (
    DOF,
    MEAN_FACTOR,
    MEANS,
    PHI_F,
    PHI_S,
    RHO_F,
    RHO_S,
    ROOT,
    SHRINK,
    SIGMA_F,
    SIGMA_S,
    SKEW,
    Z_STD,
)  # fmt: skip
from volt_core.simulation.balancing import balanced_choice
from volt_core.simulation.compiled import compiled
from volt_core.simulation.elementary import single, single_exp
from volt_core.simulation.keyed import draw_keys, fill_normals, keyed_normals
from volt_core.simulation.sampling import Sampler
from volt_core.simulation.stages import stages
from volt_core.simulation.student_factors import factor_table, nearest_factor

# Pairs are balanced this many at a time, which keeps the work in the processor's cache.
_BLOCK = 2048


def balance_first_steps(
    sampler: Sampler, terms: np.ndarray, which: np.ndarray, known: np.ndarray, spreads: np.ndarray
) -> Sampler:
    """For `shocks.draw`, one `normal` and one `own_normal`. `which` has each pair's `terms`.

    At each step to balance, `known` multiplies the return, and `spreads` is the drift's.
    """
    (table, rows), rng, blocks = factor_table(terms[DOF]), sampler.rng, []
    ahead = np.arange(len(known))[:, None]
    level, slow, fast = terms[MEANS:ROOT]
    usual = np.exp(level + slow * terms[PHI_S] ** ahead + fast * terms[PHI_F] ** ahead)
    both = np.concatenate([terms, usual * terms[SHRINK] * known[:, None]], dtype=single)
    for first in range(0, len(which), _BLOCK):
        block = which[first : first + _BLOCK]
        own, kept = both.take(block, axis=1), np.empty((0, len(block)), single)
        for step, tries in stages(len(known)).items():
            keys, spread = draw_keys(rng, tries, len(block)), single(spreads[:step].sum())
            moves = _moves(keys, kept, own, own[len(terms) :][:step], spread, table, rows[block])
            chosen = keys[balanced_choice(moves, rng), np.arange(len(block))]
            kept = np.concatenate([kept, keyed_normals(chosen, 4 + 4 * step - len(kept))])
        blocks.append(kept)
    kept = np.concatenate(blocks, axis=1)
    draws = kept[:3], kept[4::4], kept[5::4], kept[6::4], kept[7::4]
    return _Balanced(**vars(sampler), drift=kept[3:4], draws=iter(draws))


@compiled
def _moves(
    keys: np.ndarray,
    kept: np.ndarray,
    x: np.ndarray,
    usual: np.ndarray,
    spread: np.float32,
    table: np.ndarray,
    rows: np.ndarray,
) -> np.ndarray:
    """How far both paths of each try go, after the normals that are `kept`. `x` is their terms.

    They only rank the tries, so single precision is enough. The two paths' volatilities are the
    `usual` one of that step, times and over how far they are `apart`.
    """
    (tries, count), pairs = keys.shape, range(keys.shape[1])
    moves = np.empty((2, tries, count), single)
    normals, work = np.empty((4 + 4 * len(usual), count), single), np.empty((6, count), single)
    level, slow, fast, apart, z, f = work[0], work[1], work[2], work[3], work[4], work[5]
    for row in range(len(kept)):
        for i in pairs:
            normals[row, i] = kept[row, i]
    for n in range(tries):
        fill_normals(keys[n], normals[len(kept) :])
        one, other = moves[0, n], moves[1, n]
        for part in range(3):
            a, b, c = x[ROOT + 3 * part], x[ROOT + 3 * part + 1], x[ROOT + 3 * part + 2]
            for i in pairs:
                work[part, i] = a[i] * normals[0, i] + b[i] * normals[1, i] + c[i] * normals[2, i]
        for i in pairs:
            one[i], other[i] = spread * normals[3, i], -spread * normals[3, i]
        for t in range(len(usual)):
            now = normals[4 + 4 * t :]
            eta_s, eta_f, scores, own = now[0], now[1], now[2], now[3]
            for i in pairs:
                f[i] = nearest_factor(table, rows[i], scores[i])
            for i in pairs:
                apart[i] = single_exp(level[i] + slow[i] + fast[i])
            for i in pairs:
                z[i] = x[RHO_S, i] * eta_s[i] + x[RHO_F, i] * eta_f[i] + x[Z_STD, i] * own[i]
            for i in pairs:
                lean, swing = x[SKEW, i] * (f[i] - x[MEAN_FACTOR, i]), f[i] * z[i]
                one[i] += usual[t, i] * apart[i] * (lean + swing)
                other[i] += usual[t, i] / apart[i] * (lean - swing)
            for i in pairs:
                slow[i] = x[PHI_S, i] * slow[i] + x[SIGMA_S, i] * eta_s[i]
            for i in pairs:
                fast[i] = x[PHI_F, i] * fast[i] + x[SIGMA_F, i] * eta_f[i]
    return moves


@dataclass(frozen=True)
class _Balanced(Sampler):
    """Begins each draw with the next of `draws`."""

    drift: np.ndarray
    draws: Iterator[np.ndarray]

    def _pair_normals(self, steps: int | None) -> np.ndarray:
        normals, first = super()._pair_normals(steps), next(self.draws)
        normals[: len(first)] = first
        return normals

    def _pair_mixing_scores(self) -> np.ndarray:
        return self._pair_normals(None)

    def _pair_own_normals(self) -> np.ndarray:
        return self.drift
