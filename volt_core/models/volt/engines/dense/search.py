"""The search over the one hyperparameter of each fit that has no closed form."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize_scalar

_GRID_POINTS = 13
_TOLERANCE = 1e-4  # on the log scale


def maximise(objective: Callable[[float], float], bounds: tuple[float, float]) -> float:
    """The best positive value within `bounds`.

    These objectives are flat near a bound and can have two peaks, which strands a gradient method.
    So a logarithmic grid comes first, and Brent's method refines each of its peaks.
    """
    grid = np.geomspace(*bounds, _GRID_POINTS).tolist()
    scores = [objective(value) for value in grid]
    candidates = list(zip(scores, grid, strict=True))
    for i, (score, value) in enumerate(candidates[:]):
        left, right = max(i - 1, 0), min(i + 1, len(grid) - 1)
        if score < max(scores[left], scores[right]):
            continue
        if i in (left, right):
            inwards = value * math.exp(10 * _TOLERANCE * (1 if i == left else -1))
            if objective(inwards) <= score:
                continue
        peak = minimize_scalar(
            lambda log_value: -objective(math.exp(log_value)),
            bounds=(math.log(grid[left]), math.log(grid[right])),
            method="bounded",
            options={"xatol": _TOLERANCE},
        )
        candidates.append((-peak.fun, math.exp(peak.x)))
    return max(candidates)[1]
