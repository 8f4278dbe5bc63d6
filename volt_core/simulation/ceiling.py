"""The bound on a price forecast's upper tail.

The exponential of a heavy-tailed log price has no mean, so without a bound one path in a million
would decide what a short position loses. A power-law tail has a variance only if each tenfold
rarer quantile adds less than √10 times what the last one added. The ceiling is where that heaviest
tail puts the 99.9% quantile, given the paths' own at 90% and 99%.
"""

import math

import numpy as np

# Enough to place the ceiling within a few percent.
_PATHS_READ = 16_384


def price_ceiling(paths: np.ndarray) -> np.ndarray:
    """One for each step of (n_paths, horizon) prices. Paths held under it give the same again."""
    read = paths[:_PATHS_READ].T
    last = read.shape[1] - 1
    low, high = int(0.9 * last), math.ceil(0.99 * last)
    top = np.sort(np.partition(read, low, axis=1)[:, low:], axis=1)
    p90, p99 = top[:, 0], top[:, high - low]
    return p99 + math.sqrt(10) * (p99 - p90)
