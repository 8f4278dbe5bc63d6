"""Faults of sensors and feeds: prices 100 times off, wild values and frozen stretches.

Only the rows given are read, so a window that ends at an origin is judged without look-ahead.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from volt_core.data.diagnostics import standstill
from volt_core.data.frozen import frozen_stretches
from volt_core.data.kinds import PRICE_KINDS
from volt_core.data.series import MIN_OBSERVATIONS, TimeSeries

# What loggers write for no measurement. Campbell's overflow is 6999 or 7999.
SENTINELS = np.array(
    [99, 99.9, 99.99, 999, 999.9, 999.99, 6999, 7999, 9999, 9999.9, 9999.99, 99999, 999999]
)
_LOG_100 = math.log(100)
# The true move that may come on top of a change of unit, as a log.
_MOVE_BESIDE = 0.25
# How far a wild value lies beyond all the others, in their ranges.
_WILD = {"wind": 2.0, "power": 4.0, "generic": 10.0}
_WILD_SENTINEL = 0.5
# So far out, a last value may be real, but the bands would start from it.
_DOUBTFUL = 1.0
# No wind is often this fast in any usual unit, and most directions are.
_BEARING = 150.0
# A lower speed is ordinary in every unit but m/s, and possible in that.
_ORDINARY_SPEED = 30.0
_MOST_BRIDGED = 2000


@dataclass(frozen=True)
class Screened:
    """A history and its faults.

    Attributes:
        whole: Every row, with prices in one unit.
        left_out: Which rows are no observations.
        warnings: One for each kind of fault that was found.
    """

    whole: TimeSeries
    left_out: np.ndarray
    warnings: tuple[str, ...]

    @property
    def sound(self) -> TimeSeries:
        """What a model is fitted to."""
        return self.whole.select(~self.left_out) if self.left_out.any() else self.whole

    @property
    def behind(self) -> int:
        """The steps from the last sound row to the last row."""
        return int(self.whole.steps[-1] - self.whole.steps[~self.left_out][-1])

    @property
    def carried(self) -> TimeSeries:
        """Every row, with the sound value before it in place of one that was left out."""
        if not self.left_out.any():
            return self.whole
        rows = np.where(self.left_out, self.left_out.argmin(), np.arange(len(self.whole)))
        return replace(self.whole, values=self.whole.values[np.maximum.accumulate(rows)])

    @property
    def outcomes(self) -> TimeSeries:
        """Every row, with NaN for one that was left out: what a backtest is scored against."""
        return replace(self.whole, values=np.where(self.left_out, np.nan, self.whole.values))


def screen(history: TimeSeries) -> Screened:
    """Find the faults of a series that has no missing value."""
    found = _without_wild_values(Screened(history, np.zeros(len(history), bool), ()))
    if history.kind in PRICE_KINDS:
        found = _in_one_unit(found)
    elif history.kind == "wind" and history.values.max() > _BEARING:
        found = _doubting_directions(found)
    return _without_frozen_stretches(found)


def fault_warnings(series: TimeSeries) -> list[str]:
    """What a forecast that fitted all of a series would say of its faults."""
    seen = series.select(~np.isnan(series.values))
    if len(seen) < MIN_OBSERVATIONS:
        return []
    found = screen(seen)
    return list(filter(None, [*found.warnings, standstill(found.sound)]))


def _leaving_out(found: Screened, rows: np.ndarray, fault: str, wanted: bool) -> Screened:
    """Warn of some of the sound rows, and leave them out if `wanted` and enough would remain."""
    left_out = found.left_out.copy()
    left_out[~found.left_out] = rows
    rest, without = found.whole.values[~left_out], replace(found, left_out=left_out)
    enough = len(rest) >= MIN_OBSERVATIONS - 1 and np.ptp(rest) > 0
    if wanted and enough and without.behind <= _MOST_BRIDGED:
        said = f"{fault} Such rows, {rows.sum()} in all, are left out of the fit."
        return replace(without, warnings=(*found.warnings, said))
    said = f"{fault} If that is a fault, mark it as missing: it is fitted as it stands."
    return replace(found, warnings=(*found.warnings, said))


def _without_wild_values(found: Screened) -> Screened:
    history = found.whole
    values, kind = history.values, history.kind
    ordered, half = np.sort(values), len(values) // 2
    least_range = min(ordered[half] - ordered[0], ordered[-1] - ordered[-1 - half])
    if not np.count_nonzero(ordered[1:] - ordered[:-1] > _WILD_SENTINEL * least_range):
        return found

    def outside(ranges: float) -> np.ndarray:
        high, low = (_first_wild(each, kind, ranges) for each in (ordered, -ordered[::-1]))
        rows = (values >= high) | (-values >= low)
        if kind == "power":  # It can trip to nothing, or reach its capacity, in one step.
            return rows & ((values < 0) | (values > (history.capacity or ordered[half])))
        return rows & (values > ordered[half]) if kind == "wind" else rows

    rows = outside(_WILD.get(kind, math.inf))
    if kind == "wind":
        rows &= values > _ORDINARY_SPEED
    # In a generic series anything can be news, and `auto` sees to a spike that has passed.
    certain = rows.any() and (kind != "generic" or np.isin(np.abs(values[rows]), SENTINELS).all())
    if not certain and (kind in PRICE_KINDS or not (rows := outside(_DOUBTFUL))[-1]):
        return found
    last = int(np.flatnonzero(rows)[-1])
    fault = (
        f"The value {values[last]:g} at {history.place(last)} is far outside the rest, like a "
        "sentinel for no reading or a bad value."
    )
    return _leaving_out(found, rows, fault, bool(certain))


def _first_wild(ordered: np.ndarray, kind: str, least: float) -> float:
    """The lowest value beyond a wide gap in the upper half. A storm or a rally leaves no gap."""
    half = len(ordered) // 2
    gaps, ranges = np.diff(ordered[half:]), ordered[half:-1] - ordered[0]
    for at in np.flatnonzero((gaps > _WILD_SENTINEL * ranges) & (ranges > 0)):
        below, beyond = ordered[half + at], ordered[half + at + 1 :]
        # Beside a near standstill, any move looks wild.
        if np.count_nonzero(np.diff(ordered[: half + at + 1])) < 10:
            continue
        if np.isin(beyond, SENTINELS).all():
            if kind not in PRICE_KINDS or beyond[0] > 2 * below > 0:
                return float(beyond[0])
        elif gaps[at] > least * ranges[at] and len(beyond) <= half / 5:
            return float(beyond[0])
    return math.inf


def _doubting_directions(found: Screened) -> Screened:
    values = found.sound.values
    if values.max() > 360 or np.quantile(values, 0.9) < _BEARING:
        return found
    said = (
        f"The values are often above {_BEARING:g} and never above 360, like the wind's direction "
        "in degrees. If they are that, send its speed: these bands mean nothing."
    )
    return replace(found, warnings=(*found.warnings, said))


def _in_one_unit(found: Screened) -> Screened:
    """Pence and pounds, or cents and dollars. The usual unit wins, unless a new one has lasted."""
    history = found.sound
    moves = np.diff(np.log(history.values))
    flips = np.abs(np.abs(moves) - _LOG_100) < _MOVE_BESIDE
    if not flips.any():
        return found
    level = np.append(0, np.cumsum(np.sign(moves) * flips)).astype(int)
    lasted = not flips[-MIN_OBSERVATIONS:].any()
    level -= level[-1] if lasted else np.bincount(level - level.min()).argmax() + level.min()
    off = np.flatnonzero(level)
    factors = np.ones(len(found.whole))
    factors[~found.left_out] = 100.0**level
    bars = found.whole.bars
    if bars is not None:  # A feed can flip some prices of a bar and not the others.
        bars = np.where((factors == 1)[:, None], bars, np.nan)
    said = (
        f"Prices are 100 times too {'small' if level[off[-1]] < 0 else 'large'} in {len(off)} of "
        f"the rows from {history.place(off[0])} to {history.place(off[-1])}, as when pence and "
        "pounds are mixed. They are fitted in the unit of the others. If the move is real, use a "
        "lookback that starts after it, or kind 'generic'."
    )
    whole = replace(found.whole, values=found.whole.values / factors, bars=bars)
    return Screened(whole, found.left_out, (*found.warnings, said))


def _without_frozen_stretches(found: Screened) -> Screened:
    history = found.sound
    seen = frozen_stretches(history)
    if seen and not seen[-1].certain and seen[-1].end == len(history) and standstill(history):
        seen.pop()
    # The doubtful come first, since they leave the rows as they are.
    for certain in (False, True):
        if not (stretches := [each for each in seen if each.certain == certain]):
            continue
        rows = np.zeros(len(history), bool)
        for start, end, _ in stretches:
            # A feed sticks at its last true reading, where a dead sensor drops to zero.
            rows[start + (history.values[start] != 0) : end] = True
        start, end, _ = stretches[-1]
        fault = (
            f"The {end - start} observations from {history.place(start)} to "
            f"{history.place(end - 1)} all equal {history.values[start]:g}, as from a stuck sensor"
            f"{', a curtailment' if history.kind == 'power' else ''} or a frozen feed."
        )
        found = _leaving_out(found, rows, fault, certain)
    return found
