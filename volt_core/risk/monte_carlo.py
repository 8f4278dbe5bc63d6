"""The error that comes of having only so many paths.

Paths 2i and 2i + 1 are an antithetic pair, so the independent draws are pairs and not paths. Every
error here is as right for paths that are independent one by one.
"""

import math
from collections.abc import Iterator

import numpy as np

# With ten paths beyond a level, its tail's probability is known to about a third of itself.
MIN_TAIL_PATHS = 10
Z_95 = 1.959963984540054

_VALUES_PER_BLOCK = 250_000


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


def blocks(count: int, size: int) -> Iterator[slice]:
    """Slices of `count` items of `size` values each, small enough to copy freely."""
    width = max(_VALUES_PER_BLOCK // size, 1)
    return (slice(first, first + width) for first in range(0, count, width))


def by_step(paths: np.ndarray) -> Iterator[np.ndarray]:
    """(n_paths, horizon) as consecutive blocks of (steps, n_paths)."""
    n_paths, horizon = paths.shape
    return (np.ascontiguousarray(paths[:, steps].T) for steps in blocks(horizon, n_paths))
