"""Order the paths at every step at once, in vector instructions."""

import numpy as np

from volt_core.simulation.compiled import compiled

# A network makes many passes, so it wins only while the paths stay in the processor's cache.
_MOST_VALUES, _MOST_PATHS, _FEWEST_STEPS = 250_000, 4096, 16


def sorted_paths(paths: np.ndarray) -> np.ndarray:
    """`np.sort(paths, axis=0)`, for (n_paths, steps) that hold no NaN."""
    if len(paths) > _MOST_PATHS or not _FEWEST_STEPS * len(paths) <= paths.size <= _MOST_VALUES:
        return np.sort(paths, axis=0)
    ordered = np.array(paths, np.float64, order="C")
    _merge_exchange(ordered.ravel(), *paths.shape)
    return ordered


@compiled
def _merge_exchange(flat: np.ndarray, rows: int, width: int) -> None:
    """Batcher's sorting network on whole rows, with the letters of Knuth's Algorithm 5.2.2M."""
    top = 1
    while 2 * top < rows:
        top *= 2
    p = top
    while p:
        q, r, d = top, 0, p
        while d:
            for i in range(r, rows - d, 2 * p):
                first, gap = np.uint64(i * width), np.uint64(d * width)
                for k in range(first, first + np.uint64(min(p, rows - d - i) * width)):
                    a, b = flat[k], flat[k + gap]
                    flat[k], flat[k + gap] = a if a < b else b, b if a < b else a
            q, r, d = q // 2, p, q - p
        p //= 2


def ranked_prices(steps: np.ndarray, ranks: tuple[int, ...]) -> np.ndarray:
    """`np.sort(steps)[:, ranks]`, for rising ranks. Prices have the same order as their bits."""
    return _bisect(np.ascontiguousarray(steps).view(np.int64), ranks).view(np.float64)


@compiled
def _bisect(steps: np.ndarray, ranks: tuple[int, ...]) -> np.ndarray:
    found = np.empty((len(steps), len(ranks)), np.int64)
    for step in range(len(steps)):
        row = steps[step]
        low = top = row[0]
        for i in range(len(row)):
            low, top = min(low, row[i]), max(top, row[i])
        for column, rank in enumerate(ranks):
            high, count = top, len(row)
            while low < high and count != rank + 1:
                middle, count = low + (high - low) // 2, 0
                for i in range(len(row)):
                    count += row[i] <= middle
                low, high = (low, middle) if count > rank else (middle + 1, high)
            for i in range(len(row)):
                low = max(low, row[i] if row[i] <= high else 0)
            found[step, column] = low
    return found
