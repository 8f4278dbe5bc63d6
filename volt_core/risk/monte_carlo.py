"""The error that comes of having only so many paths.

Paths 2i and 2i + 1 are an antithetic pair, so the independent draws are pairs and not paths. Every
error here is as right for paths that are independent one by one. Where a model has balanced its
paths, `share_variance` sees it, and any other error is an upper bound.
"""

import math
from collections.abc import Iterator

import numpy as np

# With ten paths beyond a level, its tail's probability is known to about a third of itself.
MIN_TAIL_PATHS = 10
Z_95 = 1.959963984540054

_VALUES_PER_BLOCK = 250_000

# Balance shows in how little the shares below these levels differ between runs of paths.
_PROBES = np.array([0.05, 0.1, 0.2, 0.35, 0.65, 0.8, 0.9, 0.95])
_RUNS, _SHORTEST_RUN = 20, 20
# Independent pairs fall below this ratio of variances at about one step in a thousand.
_BALANCED = 0.5
# However well they are balanced, paths come whole: a count keeps this variance in each thousand.
_ROUNDING = 0.3
# That at both ends of each run, over the variance of a count at the probes, about 0.08 a path.
_RUN_ROUNDING = 2 * _ROUNDING * _RUNS / 0.08


def paths_needed(tail: float) -> int:
    """How many paths resolve a tail of this probability."""
    # 1 - 0.9 is a little under 0.1, and should still need 100.
    return math.ceil(MIN_TAIL_PATHS / tail * (1 - 1e-12) - 1e-6)


def pairs(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first and the second of each pair, along the last axis. An odd last path is left out."""
    return samples[..., :-1:2], samples[..., 1::2]


def error_of_mean(samples: np.ndarray) -> np.ndarray:
    """The standard error of the mean over the last axis."""
    sums = np.add(*pairs(samples), dtype=np.float64)
    # Scaled, since the square of a large value overflows.
    scale = np.abs(sums).max(axis=-1, keepdims=True, initial=1e-300)
    return scale[..., 0] * (sums / scale).std(axis=-1, ddof=1) / math.sqrt(2 * samples.shape[-1])


def share_variance(block: np.ndarray, ordered: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """Of the share of (steps, n_paths) at or below each of (steps, levels) `bounds`.

    `ordered` is the block sorted. Runs of balanced pairs are balanced too, so the variance between
    runs tells by how much they beat independent pairs, with no record of how they were drawn.
    """
    n_paths = block.shape[1]
    lower, upper = np.minimum(*pairs(block)), np.maximum(*pairs(block))
    either, both = _share_up_to(lower, bounds), _share_up_to(upper, bounds)
    # A pair has 0, 1 or 2 paths at or below a bound. This is the variance of that count.
    variance = (either + 3 * both - (either + both) ** 2).clip(min=0) / (2 * n_paths)
    ratio = _design_effect(block, ordered)[:, None]
    # Much of the variance between short runs is their own rounding, which the whole does not share.
    gain = np.maximum(ratio - _RUN_ROUNDING / n_paths, ratio / 3)
    balanced = np.minimum(gain * variance + _ROUNDING / (1000 * n_paths), variance)
    return np.where(ratio < _BALANCED, balanced, variance)


def _design_effect(block: np.ndarray, ordered: np.ndarray) -> np.ndarray:
    """At each step, the variance between runs of pairs over what independent pairs would give."""
    run = block.shape[1] // (2 * _RUNS)
    if run < _SHORTEST_RUN:
        return np.ones(len(block))
    ratios = []
    for bound in ordered[:, (_PROBES * block.shape[1]).astype(int)].T:
        counts = np.add(*pairs(block[:, : 2 * run * _RUNS] <= bound[:, None]), dtype=np.int8)
        between = counts.reshape(len(block), _RUNS, run).sum(axis=2).var(axis=1, ddof=1)
        within = run * counts.var(axis=1)
        ratios.append(np.divide(between, within, out=np.ones(len(block)), where=within > 0))
    return np.mean(ratios, axis=0)


def _share_up_to(samples: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    rows = zip(np.sort(samples, axis=1), bounds, strict=True)
    return np.array([row.searchsorted(bound, "right") for row, bound in rows]) / samples.shape[1]


def blocks(count: int, size: int) -> Iterator[slice]:
    """Slices of `count` items of `size` values each, small enough to copy freely."""
    width = max(_VALUES_PER_BLOCK // size, 1)
    return (slice(first, first + width) for first in range(0, count, width))


def by_step(paths: np.ndarray) -> Iterator[np.ndarray]:
    """(n_paths, horizon) as consecutive blocks of (steps, n_paths)."""
    n_paths, horizon = paths.shape
    return (np.ascontiguousarray(paths[:, steps].T) for steps in blocks(horizon, n_paths))
