"""Coverage by condition, with intervals that rest on the independent evidence.

Outcomes of one origin, and of series on the same days, miss together. So each interval is Korn and
Graubard's (1998): Clopper and Pearson's, at the sample size that the windows' spread implies.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import betaincinv, stdtrit

from volt_core.evaluation.moves import QUARTERS
from volt_core.evaluation.reports import CONDITIONS, ConditionCoverage
from volt_core.evaluation.skill import CONFIDENCE, time_slots

# One-sided, for each of about ten rows, so that a right model is rarely warned of at all.
_FALSE_ALARM = 0.001
# With enough data any model is measurably wrong. A warning needs this many times the due misses.
_MATERIAL = 1.5


class _Range(NamedTuple):
    """The ranks that a row counts."""

    low: float
    high: float

    def holds(self, ranks: np.ndarray) -> np.ndarray:
        return (ranks >= self.low) & (ranks < self.high)


_BAND = _Range(0.05, 0.95)
_TAILS: dict[str, _Range] = {
    "lower_tail": _Range(0.01, np.inf),
    "upper_tail": _Range(0, np.nextafter(0.99, 1)),
}


def coverage_by_condition(
    ranks: np.ndarray, slots: np.ndarray, moves: pd.DataFrame, n_paths: int
) -> list[ConditionCoverage]:
    """From the outcomes' (origins, horizon) ranks, each origin's slot, and `judged_moves`."""
    seen = ~np.isnan(ranks)
    windows = np.broadcast_to(slots[:, None], ranks.shape)[seen]
    rows = [_row("bands", ranks[seen], windows, n_paths)]
    rank, spans = moves["rank"].to_numpy(), moves[["start", "end"]].to_numpy()
    # An origin's rows are adjacent, and share a span.
    first = np.diff(spans, axis=0, prepend=spans[:1] - 1).any(axis=1)
    windows = time_slots(spans[first])[first.cumsum() - 1]
    for condition, chosen in _choices(moves):
        if chosen.any():
            rows.append(_row(condition, rank[chosen], windows[chosen], n_paths))
    return rows


def warnings_of(rows: list[ConditionCoverage]) -> list[str]:
    return [row.warning for row in rows if row.warning]


def _choices(moves: pd.DataFrame) -> Iterator[tuple[str, np.ndarray]]:
    event, after_break, added, quarter = (
        moves[name].to_numpy() for name in ("event", "after_break", "added", "quarter")
    )
    # Added steps were picked for their condition, so they would distort the other rows.
    yield "moves", ~added
    if event.any():
        yield "event", event
        yield "no_event", ~added & ~event
    yield "after_break", after_break
    for number in range(1, QUARTERS + 1):
        yield f"day_quarter_{number}", ~added & ~after_break & (quarter == number)
    for tail in _TAILS:
        yield tail, ~added


def _row(condition: str, ranks: np.ndarray, windows: np.ndarray, n_paths: int) -> ConditionCoverage:
    inside = _TAILS.get(condition, _BAND)
    counts, held = np.bincount(windows), np.bincount(windows, inside.holds(ranks))
    counts, held = counts[counts > 0], held[counts > 0]
    coverage = held.sum() / counts.sum()
    # A right model's outcome is equally likely to take each rank among its paths.
    expected = inside.holds(np.arange(n_paths + 1) / n_paths).mean()
    # Bands at neighbouring leads nearly repeat each other, so a window counts only once.
    as_one = condition == "bands"
    low, high = share_interval(held, counts, (1 - CONFIDENCE) / 2, as_one)
    most = share_interval(held, counts, _FALSE_ALARM, as_one)[1]
    row = ConditionCoverage(
        condition=condition,
        label=CONDITIONS[condition],
        points=len(ranks),
        held=held.sum(),
        independent_windows=round(_kish(counts)),
        expected=expected,
        coverage=coverage,
        coverage_low=low,
        coverage_high=high,
    )
    if most < expected and 1 - coverage > _MATERIAL * (1 - expected):
        row.warning = _warning(row)
    return row


def share_interval(
    held: np.ndarray, counts: np.ndarray, tail: float, as_one: bool = False
) -> tuple[float, float]:
    """Bounds on a share, each wrong with chance `tail`, from its counts in independent windows.

    At worst, and if `as_one`, a window's outcomes are worth one between them.
    """
    n, size = counts.sum(), _kish(counts)
    share, freedom = held.sum() / n, size - 1
    if not as_one and 0 < share < 1 and freedom >= 1:
        variance = ((held - share * counts) ** 2).sum() / n**2 * size / freedom
        design_effect = max(variance * n / (share * (1 - share)), 1)
        doubt = (stdtrit(n - 1, tail) / stdtrit(freedom, tail)) ** 2
        size = max(n / design_effect * doubt, size)
    hits, misses = size * share, size * (1 - share)
    low = betaincinv(hits, misses + 1, tail) if hits else 0.0
    high = betaincinv(hits + 1, misses, 1 - tail) if misses else 1.0
    return float(low), float(high)


def _kish(counts: np.ndarray) -> float:
    return float(counts.sum() ** 2 / (counts**2).sum())


def _warning(row: ConditionCoverage) -> str:
    if row.condition in _TAILS:
        side, moves = (
            ("under the 1%", "falls")
            if row.condition == "lower_tail"
            else ("over the 99%", "rises")
        )
        return (
            f"Large {moves} are likelier than this model says: in the backtest, "
            f"{row.points - row.held:,} of {row.points:,} moves ({1 - row.coverage:.1%}) were "
            f"{side} quantile."
        )
    where = {"bands": "", "moves": " from one step to the next"}.get(
        row.condition, f" {row.label.lower()}"
    )
    return (
        f"The bands cannot be trusted{where}: in the backtest, the 90% band held {row.held:,} of "
        f"{row.points:,} {'outcomes' if row.condition == 'bands' else 'moves'} "
        f"({row.coverage:.0%})."
    )
