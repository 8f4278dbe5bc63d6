"""The error that comes of having only so many paths.

Paths 2i and 2i + 1 are an antithetic pair, so the independent draws are pairs and not paths. Every
error here is as right for paths that are independent one by one. Where a model has balanced its
paths, the errors are those of systematic sampling, from the differences between neighbours.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from volt_core.simulation.stages import BALANCED_TAIL, stages

# With ten paths beyond a level, its tail's probability is known to about a third of itself.
MIN_TAIL_PATHS = 10
Z_95 = 1.959963984540054

_VALUES_PER_BLOCK = 250_000
_FEWEST_BALANCED = 50


class Strata(NamedTuple):
    """At a step whose tails were balanced from so many `tries`, the paths in the order of value."""

    order: np.ndarray
    tries: int

    def unexplained(self, samples: np.ndarray) -> np.ndarray:
        """The noise that balancing leaves: in a tail, how a sample differs from its neighbour."""
        depth = int(BALANCED_TAIL * len(self.order))
        low, high = self.order[: depth + 1], self.order[::-1][: depth + 1]
        middle = samples.take(self.order[depth:-depth], axis=-1).mean(axis=-1, keepdims=True)
        noise = samples - middle
        for tail in (low, high):
            ordered = samples.take(tail, axis=-1).astype(np.float64)
            noise[..., tail[:-1]] = np.diff(ordered) / math.sqrt(2)
        return noise


Balance = tuple[Strata, ...]


def balance_of(paths: np.ndarray, balanced_steps: int) -> Balance:
    """Of paths whose forecast has this parameter. Too few of them gain nothing to speak of."""
    if not balanced_steps or len(paths) < _FEWEST_BALANCED:
        return ()
    found = stages(balanced_steps).items()
    return tuple(Strata(paths[:, step - 1].argsort(), tries) for step, tries in found)


def paths_needed(tail: float) -> int:
    """How many paths resolve a tail of this probability."""
    # 1 - 0.9 is a little under 0.1, and should still need 100.
    return math.ceil(MIN_TAIL_PATHS / tail * (1 - 1e-12) - 1e-6)


def pairs(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first and the second of each pair, along the last axis. An odd last path is left out."""
    return samples[..., :-1:2], samples[..., 1::2]


def error_of_mean(samples: np.ndarray, balance: Balance = ()) -> np.ndarray:
    """The standard error of the mean over the last axis."""
    least = plain = _error_of_pairs(samples)
    for strata in balance:
        left, share = _error_of_pairs(strata.unexplained(samples)), 1 / strata.tries
        least = np.minimum(least, np.hypot(plain * share**0.5, left * (1 - share) ** 0.5))
    return least


def _error_of_pairs(samples: np.ndarray) -> np.ndarray:
    sums = np.add(*pairs(samples), dtype=np.float64)
    # Scaled, since the square of a large value overflows.
    scale = np.abs(sums).max(axis=-1, keepdims=True, initial=1e-300)
    return scale[..., 0] * (sums / scale).std(axis=-1, ddof=1) / math.sqrt(2 * samples.shape[-1])


def share_variance(block: np.ndarray, bounds: np.ndarray, balance: Balance = ()) -> np.ndarray:
    """Of the share of (steps, n_paths) at or below each of (steps, levels) `bounds`."""
    if balance:
        return np.array([error_of_mean(block <= b[:, None], balance) for b in bounds.T]).T ** 2
    lower, upper = np.minimum(*pairs(block)), np.maximum(*pairs(block))
    either, both = _share_up_to(lower, bounds), _share_up_to(upper, bounds)
    # A pair has 0, 1 or 2 paths at or below a bound. This is the variance of that count.
    return (either + 3 * both - (either + both) ** 2).clip(min=0) / (2 * block.shape[1])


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
