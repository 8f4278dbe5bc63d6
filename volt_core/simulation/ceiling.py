"""The bound on a price forecast's upper tail.

The exponential of a heavy-tailed log price has no mean, so without a bound one path in a million
would decide what a short position loses. A power-law tail has a variance only if each tenfold
rarer quantile adds less than √10 times what the last one added. The ceiling is where that heaviest
tail puts the 99.9% quantile, given the paths' own at 90% and 99%.
"""

import math
from collections.abc import Callable

import numpy as np

from volt_core.simulation.device import Array

# Enough to place the ceiling within a few percent.
PATHS_READ = 16_384


def price_ceiling(
    paths: np.ndarray, ranked: Callable[[np.ndarray, tuple[int, ...]], np.ndarray] | None = None
) -> np.ndarray:
    """One for each step of (n_paths, horizon) prices. Paths held under it give the same again.

    A process that has the compiled kernels passes the quicker `sorting.ranked_prices`.
    """
    read = paths[:PATHS_READ].T
    ranks = ceiling_ranks(read.shape[1])
    return ceiling_above(*(ranked(read, ranks) if ranked else np.sort(read)[:, ranks]).T)


def ceiling_ranks(n_paths: int) -> tuple[int, int]:
    """The places of the 90% and 99% quantiles among sorted paths."""
    return int(0.9 * (n_paths - 1)), math.ceil(0.99 * (n_paths - 1))


def ceiling_above(p90: Array, p99: Array) -> Array:
    return p99 + math.sqrt(10) * (p99 - p90)
