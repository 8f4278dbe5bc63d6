"""The probability of being past a level at a step, or of having touched it by then."""

import math
from dataclasses import dataclass, field
from typing import Unpack

import numpy as np
from scipy.special import betaincinv

from volt_core.errors import OptionError
from volt_core.risk.monte_carlo import MIN_TAIL_PATHS, Balance, by_step, error_of_mean
from volt_core.risk.positions import Position
from volt_core.risk.windows import Window, steps_in


@dataclass(frozen=True, eq=False)
class Probability:
    """Each array has a value for each step of the window, which by default is the horizon.

    Attributes:
        value: The share of paths.
        error: Its Monte Carlo standard error. NaN where all the paths agree.
        low, high: A 95% interval for the model's own probability, which holds even then.
        resolved: Whether enough paths fall on each side.
        paths_needed: About how many would be enough. Where all the paths agree, at least so many.
        steps: The number of each step, from 1.
    """

    value: np.ndarray
    error: np.ndarray
    low: np.ndarray
    high: np.ndarray
    resolved: np.ndarray
    paths_needed: np.ndarray
    steps: np.ndarray = field(default_factory=lambda: np.empty(0, int))


def probability(
    position: Position,
    *,
    above: float | None = None,
    below: float | None = None,
    touch: bool = False,
    **window: Unpack[Window],
) -> Probability:
    """That the value is at or `above` a level at each step, or at or `below` one.

    With `touch`, that it is so at any step from the window's first up to that one. Neither the
    origin nor what happens between two steps counts.
    """
    levels = [level for level in (above, below) if level is not None]
    if len(levels) != 1 or not math.isfinite(levels[0]):
        raise OptionError("Give exactly one of above and below, as a finite number.")
    columns = steps_in(position, **window)
    paths = position.paths[:, columns]
    hits = paths <= levels[0] if above is None else paths >= levels[0]
    return share_of(hits, columns, touch, position.balance)


def share_of(hits: np.ndarray, columns: slice, so_far: bool, balance: Balance = ()) -> Probability:
    """Of the paths that have a hit at each of these steps, or `so_far`. It overwrites `hits`."""
    if so_far:
        np.logical_or.accumulate(hits, axis=1, out=hits)
    n_paths, count = len(hits), hits.sum(axis=0)
    share, rarer = count / n_paths, np.minimum(count, n_paths - count)
    error = np.concatenate([error_of_mean(block, balance) for block in by_step(hits)])
    resolved = rarer >= MIN_TAIL_PATHS
    low, high = _interval(share, np.where(resolved, error, np.nan), n_paths)
    needed = -(-MIN_TAIL_PATHS * n_paths // np.maximum(rarer, 1))
    steps = np.arange(columns.start, columns.stop) + 1
    error = np.where(rarer > 0, error, np.nan)
    return Probability(share, error, low, high, resolved, needed, steps)


def _interval(share: np.ndarray, error: np.ndarray, n_paths: int) -> tuple[np.ndarray, np.ndarray]:
    """Clopper and Pearson's, for as many independent draws as would give this error.

    Where the error is not known, it is for the worst case: that the paths of a pair always agree.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        draws = np.minimum(share * (1 - share) / error**2, n_paths**2)
        draws = np.where(np.isnan(draws), n_paths / 2, draws)
        hits, misses = share * draws, (1 - share) * draws
        return (
            np.where(hits > 0, betaincinv(hits, misses + 1, 0.025), 0),
            np.where(misses > 0, betaincinv(hits + 1, misses, 0.975), 1),
        )
