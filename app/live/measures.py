"""Scores from a forecast's quantiles, which the record keeps in place of its paths."""

import numpy as np

from volt_core.data.kinds import Kind, score_scale
from volt_core.evaluation.scores import PERCENTILES, PointScores

# Every level that the report speaks of, and the tails. Stored entries depend on these.
LEVELS = np.union1d(PERCENTILES, [0, 0.001, 0.005, 0.025, 0.975, 0.995, 0.999, 1])
_MEDIAN = int(np.searchsorted(LEVELS, 0.5))


def score_quantiles(
    quantiles: np.ndarray, outcomes: np.ndarray, kind: Kind, rng: np.random.Generator
) -> PointScores:
    """Score (levels, steps) quantiles against one outcome a step. They give no density."""
    scale = score_scale(kind)
    misses = scale.forward(quantiles) - scale.forward(outcomes)
    pinball = misses * ((misses > 0) - LEVELS[:, None])
    return PointScores(
        rank=np.where(np.isnan(outcomes), np.nan, _ranks(misses, rng)),
        crps=2 * np.trapezoid(pinball, LEVELS, axis=0),
        nll=np.full(len(outcomes), np.nan),
        absolute_error=np.abs(misses[_MEDIAN]),
    )


def _ranks(misses: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The level at which the quantiles cross the outcome. Ties, as at calm, break at random."""
    steps = np.arange(misses.shape[1])
    below, up_to = (misses < 0).sum(axis=0), (misses <= 0).sum(axis=0)
    tied = up_to > below
    low = np.where(tied, below, below - 1).clip(0)
    high = np.where(tied, up_to - 1, below).clip(max=len(LEVELS) - 1)
    gap = misses[high, steps] - misses[low, steps]
    share = np.divide(-misses[low, steps], gap, out=rng.random(len(steps)), where=gap > 0)
    return LEVELS[low] + share * (LEVELS[high] - LEVELS[low])


def readjustment(then: np.ndarray, now: np.ndarray) -> float:
    """The factor that puts today's prices on a forecast's basis, from its last prices in both.

    A split or dividend rescales the origin and all before it. A corrected origin moves alone, and
    an adjustment that was late moves only what precedes it: neither changes the basis.
    """
    ratios = (then / now)[~np.isnan(now)]
    if len(ratios) < 2:
        return 1.0
    earlier, latest = float(np.median(ratios[:-1])), ratios[-1]
    return earlier if abs(np.log(latest / earlier)) < abs(np.log(latest)) else 1.0
