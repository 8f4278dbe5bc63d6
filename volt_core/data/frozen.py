"""Tell a stuck sensor or a frozen feed from calms, pegs, thin trading and coarse rounding."""

from typing import NamedTuple

import numpy as np

from volt_core.data.coercion import utc_times
from volt_core.data.diagnostics import at_ceiling
from volt_core.data.kinds import PRICE_KINDS
from volt_core.data.series import TimeSeries

_SHORTEST = {"wind": 8, "power": 12, "generic": 12, "stock": 10, "fx": 10}
# A frozen run is this many times as long as all but 2% of the series' runs.
_BEYOND_USUAL = 5
# A value that stays half as long this often is a habit of the series.
_HABIT = 3
# A night can be calm throughout, and at a sheltered site so can the day after it.
_CALM_HOURS, _LONGEST_CALM_HOURS = 16, 36
# Between the two, a dead sensor rests this many times as long as the site's other calms.
_BEYOND_CALMS = 4
# A cup anemometer at rest may report its offset, up to this share of the mean speed.
_AT_REST = 0.2
# A wind dies down, where a sensor can stop from this share of the mean speed or more.
_BLOWING = 0.5
# A site that is calm for less than this share of the time has no long calms.
_RARELY, _LONG_CALM_ROWS = 0.01, 72
# Power within this share of nothing or of its ceiling can stay there for days.
_NEAR_BOUND = 0.05
# A rate that stood still for a quarter of a year's days may well have been pegged.
_PEG_ROWS = 63


class Stretch(NamedTuple):
    """Rows `start` to before `end` are equal. Unless it is `certain`, that may be real."""

    start: int
    end: int
    certain: bool


def frozen_stretches(history: TimeSeries) -> list[Stretch]:
    """The runs of one value that are far longer than the series' other runs, oldest first."""
    values, kind = history.values, history.kind
    moved = values[1:] != values[:-1]
    if len(values) - np.count_nonzero(moved) < _SHORTEST[kind]:
        return []
    edges = np.flatnonzero(np.concatenate([[True], moved, [True]]))
    lengths, levels = np.diff(edges), values[edges[:-1]]
    if lengths.max() < _SHORTEST[kind]:
        return []
    resting = _resting(history, levels)
    ordinary = np.sort(lengths[~resting])
    usual = ordinary[int(0.98 * (len(ordinary) - 2))] if len(ordinary) > 1 else 1
    long = lengths >= np.where(
        resting, _SHORTEST[kind], max(_SHORTEST[kind], _BEYOND_USUAL * usual)
    )
    if kind == "power":
        long &= ~resting
    elif kind in PRICE_KINDS and 10 * len(lengths) < 9 * lengths[~long].sum():
        return []  # A peg or a thin stock repeats itself all along.
    calm = long & resting
    hours = lengths
    if calm.any():
        hours = _hours(history, lengths)
        long &= ~calm | (hours >= _CALM_HOURS) | _stops_dead(levels, lengths)
    unheard_of = lengths >= _BEYOND_CALMS * lengths[resting & ~long].max(initial=0)
    long &= ~calm | unheard_of | (hours >= _LONGEST_CALM_HOURS)
    long &= ~at_ceiling(levels)
    found = []
    for run in np.flatnonzero(long)[-100:]:
        start, end = int(edges[run]), int(edges[run + 1])
        if np.count_nonzero((levels == levels[run]) & (2 * lengths >= lengths[run])) > _HABIT:
            continue
        if kind in PRICE_KINDS:
            # A halt that goes on has its own warning, and a history may start in a peg.
            if start > 0 and end < len(values):
                found.append(Stretch(start, end, kind == "stock" or end - start < _PEG_ROWS))
        elif calm[run]:
            rare = 2 * lengths[calm & long].sum() <= len(values)
            found.append(Stretch(start, end, bool(rare and unheard_of[run])))
        else:
            found.append(Stretch(start, end, kind == "wind"))
    return found


def _resting(history: TimeSeries, levels: np.ndarray) -> np.ndarray:
    """Which levels are a calm, no power or full power."""
    if history.kind == "wind":
        return levels <= _AT_REST * levels.mean()
    if history.kind == "power":
        return np.abs(levels - history.ceiling / 2) >= (0.5 - _NEAR_BOUND) * history.ceiling
    return np.zeros(len(levels), bool)


def _stops_dead(levels: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Which runs begin in a fair wind or last long, at a site that is hardly ever so still."""
    sudden = np.append(False, levels[:-1] >= _BLOWING * levels.mean())
    order = np.argsort(levels, kind="stable")
    as_still = lengths[order].cumsum()[levels[order].searchsorted(levels, "right") - 1]
    return (sudden | (lengths >= _LONG_CALM_ROWS)) & (as_still - lengths < _RARELY * lengths.sum())


def _hours(history: TimeSeries, rows: np.ndarray) -> np.ndarray:
    """How long so many rows last. Without times, a row counts as ten minutes."""
    if history.times is None:
        return rows / 6
    step = np.median(np.diff(utc_times(history.times)[-100:]) / np.timedelta64(1, "h"))
    return rows * step
