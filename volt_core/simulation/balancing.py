"""Of several candidates for each pair of paths, keep one, so that few paths stand for many.

This is kernel halving (Dwivedi and Mackey, 2021) on the distribution function of one value.
Each round splits the candidates into two halves that are alike, and a coin says which half stays.
So every candidate is as likely to be kept as any other, and a kept path has the model's own law.
"""

import numpy as np

from volt_core.simulation.compiled import compiled

# The halves are compared at this many levels, within so many mean absolute deviations.
_LEVELS, _REACH = 256, 7.0
# A path too many matters most, and is slowest to be made up for, where paths are few.
_WEIGHTS = (1 + np.linspace(-8, 8, _LEVELS) ** 2).astype(np.int16)


def balanced_choice(values: np.ndarray, pairs: int, rng: np.random.Generator) -> np.ndarray:
    """For each pair, the number of the candidate to keep.

    `values` is (2, candidates): those of the first and the second path. Candidates are numbered
    pair by pair, and each pair has the same power of two.
    """
    centred = values - values.mean()
    places = centred * (_LEVELS / 2 / _REACH / np.abs(centred).mean()) + _LEVELS / 2
    levels = np.fmin(np.fmax(places, 0), _LEVELS).astype(np.int16)
    kept = np.arange(values.shape[1])
    while len(kept) > pairs:
        kept = _halve(levels, kept, int(rng.random() < 0.5))
    return kept


@compiled
def _halve(levels: np.ndarray, candidates: np.ndarray, coin: int) -> np.ndarray:
    """Of each two neighbours, give one half whichever makes the halves more alike so far."""
    # How many more of one half's paths than of the other's lie up to each level, weighted.
    excess, grid = np.zeros(_LEVELS, np.int16), np.arange(_LEVELS).astype(np.int16)
    change, kept = np.empty_like(excess), np.empty(len(candidates) // 2, np.int64)
    for i in range(len(kept)):
        one, other = candidates[2 * i], candidates[2 * i + 1]
        a, b, c, d = levels[0, one], levels[1, one], levels[0, other], levels[1, other]
        overlap = np.int32(0)
        for k in range(_LEVELS):
            at = grid[k]
            step = np.int16(np.int16(a <= at) + np.int16(b <= at) - (c <= at) - (d <= at))
            change[k] = step
            overlap = np.int32(overlap + np.int16(step * excess[k]))
        swap = int(overlap > 0)
        for k in range(_LEVELS):
            excess[k] += (1 - 2 * swap) * change[k] * _WEIGHTS[k]
        kept[i] = candidates[2 * i + (swap ^ coin)]
    return kept
