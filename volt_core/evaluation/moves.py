"""Each step's move, ranked among the moves that a forecast's paths made at that step.

A jump on one day is lost in a band that is 60 steps wide, and few origins fall on the eve of one.
But a right model's paths are right about every step's move, so one forecast tests all its steps.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from volt_core.data import conditions
from volt_core.data.kinds import PRICE_KINDS
from volt_core.data.series import TimeSeries
from volt_core.evaluation.origins import clock_of, least_history
from volt_core.result import Forecast

QUARTERS = 4
# From this horizon, 25 origins pass about 20 quarterly reports by themselves.
_LONG_HORIZON = 50
# Enough to tell a 90% band from one that holds half of its outcomes.
_ENOUGH = 25
_DAYS_BETWEEN_REPORTS = 63


def move_ranks(result: Forecast, outcomes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The share of paths that moved less than the series did. NaN if either end was not seen."""
    paths, last = result.paths, result.history.values[-1]
    before = np.append(last, outcomes[:-1])
    # Where each path would be had it made the series' move: cheaper than a log of every value.
    moved = np.empty_like(paths)
    with np.errstate(over="ignore"):
        if result.history.kind in PRICE_KINDS:
            np.multiply(paths[:, :-1], (outcomes / before)[1:], out=moved[:, 1:])
        else:
            np.add(paths[:, :-1], (outcomes - before)[1:], out=moved[:, 1:])
    moved[:, 0] = outcomes[0]
    below, tied = ((side(paths, moved)).sum(0, dtype=np.int32) for side in (np.less, np.equal))
    ranks = (below + tied * rng.random(len(outcomes))) / len(paths)
    return np.where(np.isnan(before + outcomes), np.nan, ranks)


def judged_moves(
    history: TimeSeries,
    origins: np.ndarray,
    ranks: np.ndarray,
    lookback: int,
    rank_after: Callable[[int], float],
) -> pd.DataFrame:
    """A row for each observation that was forecast, judged from the latest origin before it.

    Args:
        ranks: (origins, horizon), from `move_ranks`.
        rank_after: Forecasts one step from a position. A short horizon passes few events and
            nights, so they are also forecast from their eves, in rows marked `added`.

    Returns:
        `rank`; the `start` and `end` of the time that its origin judges; and its conditions.
    """
    later = np.arange(origins[0] + 1, len(history))
    latest = np.searchsorted(origins, later) - 1
    lead = history.steps[later] - history.steps[origins[latest]] - 1
    reached = lead < ranks.shape[1]
    rank, origin = np.full(len(history), np.nan), np.arange(len(history)) - 1
    rank[later[reached]] = ranks[latest[reached], lead[reached]]
    origin[later[reached]] = origins[latest[reached]]

    added, known = np.zeros(len(history), bool), _conditions(history)
    if ranks.shape[1] < _LONG_HORIZON:
        usable = np.append(False, history.elapsed == 1)
        usable[: least_history(history, lookback)] = False
        # Daily weekends are common, and much like other days.
        for rare in (known["event"], known["after_break"] & (known["quarter"] > 0)):
            wanted = min(len(origins), _ENOUGH) - np.isfinite(rank[rare]).sum()
            for row in np.flatnonzero(rare & usable & np.isnan(rank))[::-1][: max(wanted, 0)]:
                rank[row], origin[row], added[row] = rank_after(row - 1), row - 1, True

    clock, rows = clock_of(history), np.flatnonzero(~np.isnan(rank))
    last = rows[np.searchsorted(origin[rows], origin[rows], side="right") - 1]
    columns = {name: each[rows] for name, each in (known | {"rank": rank, "added": added}).items()}
    return pd.DataFrame(columns | {"start": clock[origin[rows]], "end": clock[last]})


def span_with_eves(history: TimeSeries, lookback: int, horizon: int, origins: int) -> int:
    """How many of the latest observations hold the eves that a backtest adds. 0 if it adds none."""
    bars = conditions.bars_per_day(history)
    has_nights = bars > 1 and history.kind in PRICE_KINDS
    if not origins or horizon >= _LONG_HORIZON or not (history.events or has_nights):
        return 0
    return lookback + min(origins, _ENOUGH) * max(bars, _DAYS_BETWEEN_REPORTS)


def _conditions(history: TimeSeries) -> dict[str, np.ndarray]:
    """Of each observation. `quarter` of the day counts from 1, and is 0 unless it is intraday."""
    never, times = np.zeros(len(history), bool), history.times
    if times is None:
        return {"event": never, "after_break": never, "quarter": never.astype(int)}
    bars = conditions.bars_per_day(history)
    quarter = conditions.bar_of_day(history, times) * QUARTERS // bars + 1 if bars > 1 else never
    return {
        "event": conditions.shows_event(history, times),
        "after_break": conditions.follows_break(history, times),
        "quarter": quarter.astype(int),
    }
