"""Score one forecast against its outcomes."""

import numpy as np
from scipy.special import erf

from volt_core.evaluation.scores import PointScores
from volt_core.simulation.sorting import sorted_paths


def score_paths(
    paths: np.ndarray, outcomes: np.ndarray, log_density: np.ndarray, rng: np.random.Generator
) -> PointScores:
    """Score (n_paths, horizon) paths against one outcome a step.

    The rank is the share of paths below the outcome, so `rank < p` is the paper's event that the
    outcome fell below quantile p. Ties, as at calm wind, are broken at random.
    """
    n = len(paths)
    misses = sorted_paths(paths)
    misses -= outcomes
    below, up_to = (side(misses, 0).sum(0, dtype=np.int32) for side in (np.less, np.less_equal))
    rank = (below + (up_to - below) * rng.random(len(outcomes))) / n
    absolute_error = np.abs(misses[(n - 1) // 2] + misses[n // 2]) / 2
    # E|X - y| - E|X - X'| / 2, the second term by order statistics.
    spread = np.einsum("ps,p->s", misses, (2 * np.arange(n) - n + 1) / n**2)
    return PointScores(
        rank=np.where(np.isnan(outcomes), np.nan, rank),
        crps=np.abs(misses, out=misses).mean(0) - spread,
        nll=-log_density,
        absolute_error=absolute_error,
    )


def gaussian_crps(errors: np.ndarray, spreads: np.ndarray) -> np.ndarray:
    """Of N(0, spreads²) at `errors` (Gneiting and Raftery, 2007)."""
    with np.errstate(over="ignore"):
        z = errors / spreads / np.sqrt(2)
        return errors * erf(z) + spreads * (np.sqrt(2) * np.exp(-z * z) - 1) / np.sqrt(np.pi)
