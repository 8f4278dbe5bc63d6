"""Things in a history or its forecast that a user should hear about, whatever the model."""

import math

import numpy as np

from volt_core.calendars import Calendar
from volt_core.data.conditions import follows_break, shows_event
from volt_core.data.kinds import PRICE_KINDS, WEATHER_KINDS
from volt_core.data.power import FULL_POWER
from volt_core.data.series import MIN_OBSERVATIONS, TimeSeries
from volt_core.errors import FitError

_SHORTEST_STALE_RUN = 5
_STALE_CHANCE = 1e-6
# In median moves. A Student-t with 4 degrees of freedom gets this far once in 4,000 steps.
_SPIKE = 17.0
_LONGEST_SPIKE, _RECENT_MOVES = 4, 10
# A split or a change of unit about doubles or halves a price, or more. News seldom does.
_RESCALING = math.log(1.8)
# Earnings move a stock about this many times as far as an ordinary day does.
_EVENT_ALLOWANCE = 3.0
_CEILING_VISITS = 4
_OUTLIER_RANGES = 4.0
_ABSURD_PRICE_FACTOR = 1000.0
_ABSURD_WIDENING = 20.0
_ABSURD_WIND_FACTOR = 3.0


def stale_returns(values: np.ndarray) -> np.ndarray:
    """Which moves lie in a run of no change too long for the series' coarse ticks to explain."""
    still = np.diff(values) == 0
    if still.sum() < _SHORTEST_STALE_RUN:
        return np.zeros_like(still)
    run = np.cumsum(~still)
    lengths = np.bincount(run, weights=still)
    # The median run is geometric in the chance of no change, and a few halts do not move it.
    chance = 0.5 ** (1 / (np.median(lengths) + 1)) if np.median(lengths) else np.mean(lengths > 0)
    longest = max(_SHORTEST_STALE_RUN, math.log(_STALE_CHANCE) / math.log(chance))
    return still & (lengths[run] >= longest)


def lone_outliers(values: np.ndarray) -> np.ndarray:
    """Single values far outside the range of the rest. The last is never one: it may be news."""
    low, high = np.quantile(values, [0.02, 0.98])
    far = np.abs(values - values.clip(low, high)) > _OUTLIER_RANGES * (high - low)
    return far & ~np.r_[False, far[:-1]] & ~np.r_[far[1:], True] & (high > low)


def at_ceiling(values: np.ndarray) -> np.ndarray:
    """Which values are the highest, if the series comes back to that again and again."""
    top = values == values.max()
    return top & (np.count_nonzero(top[1:] & ~top[:-1]) >= _CEILING_VISITS)


def history_warnings(history: TimeSeries) -> tuple[str, ...]:
    found = [_gaps(history), standstill(history)]
    if history.kind in PRICE_KINDS:
        found.append(_spike(history))
    return tuple(filter(None, found))


def check_bands(history: TimeSeries, paths: np.ndarray) -> tuple[str, ...]:
    """Refuse price bands that mean nothing, and warn of wind beyond anything seen."""
    ends = np.sort(paths[:, -1])
    low, high = ends[len(ends) // 20], ends[-1 - len(ends) // 20]
    if history.kind == "wind" and high > _ABSURD_WIND_FACTOR * history.values.max():
        return (
            f"The 95% quantile reaches {high:.3g}, where the fitted history never passes "
            f"{history.values.max():.3g}. Use a shorter horizon, or model 'auto'.",
        )
    if history.kind in PRICE_KINDS and low > 0:
        reach = (math.log(high) - math.log(low)) / 2
        if reach > math.log(_ABSURD_PRICE_FACTOR):
            usual = _median_move(np.diff(np.log(history.values))) * math.sqrt(paths.shape[1])
            if reach > _ABSURD_WIDENING * usual:
                raise FitError(
                    f"The bands run away: the 90% band ends from {low:.3g} to {high:.3g}, far "
                    "beyond the series' usual moves. Look for a bad value in the series, or use a "
                    "shorter horizon, model 'auto', or for a Magpie mean a larger k."
                )
    return ()


def _gaps(history: TimeSeries) -> str | None:
    span = int(history.steps[-1] - history.steps[0]) + 1
    if len(history) >= 0.9 * span:
        return None
    return (
        f"{span - len(history)} of the {span} steps fitted have no observation. They count as "
        "elapsed time."
    )


def standstill(history: TimeSeries) -> str | None:
    values = history.values
    repeats = int((values[::-1] != values[-1]).argmax())
    if repeats <= _SHORTEST_STALE_RUN:
        return None
    if history.kind == "power" and values[-1] >= FULL_POWER * history.ceiling:
        return None
    if history.kind == "wind" and at_ceiling(values)[-1]:
        return (
            f"The series keeps stopping at {values[-1]:g}, as at a ceiling, which the bands may "
            "pass. If it is a turbine's output, use kind 'power'."
        )
    if history.kind in WEATHER_KINDS and values[-1] == 0:
        brief = repeats * 365 < 2 * history.steps_per_year or repeats < 48
        if brief and repeats <= len(values) / 2:
            return None
    elif not (stale_returns(values)[-1] or repeats > len(values) / 4):
        return None
    causes = "a halt, a peg or a stuck sensor"
    causes = "a stoppage or a curtailment" if history.kind == "power" else causes
    return (
        f"The last {repeats} observations all equal {values[-1]:g}, as in {causes}. The bands "
        "cannot foresee how that ends."
    )


def _spike(history: TimeSeries) -> str | None:
    values, changes = history.values, np.diff(np.log(history.values))
    large = _implausible(history, changes / np.sqrt(history.elapsed))[-100:]
    if not len(large):
        return None
    last, undone = large[-1], _undone(changes, large)
    if undone is None or undone[1] != last:
        if last == len(changes) - 1:
            return (
                f"The last value, {values[-1]:g}, is a jump from {values[-2]:g}, and the bands "
                "start from it. If it is a bad value, remove it."
            )
        if abs(changes[last]) > _RESCALING and len(changes) - last <= MIN_OBSERVATIONS:
            return (
                f"The price jumps from {values[last]:g} to {values[last + 1]:g} at "
                f"{history.place(last + 1)}, and the bands start from the new level. If that is "
                "a split, another unit or bad values, correct the series."
            )
    if undone is None:
        return None
    start, end = undone
    undoing = "the next step" if end == start + 1 else f"a move {end - start} steps on"
    return (
        f"The value {values[start + 1]:g} at {history.place(start + 1)} is a spike that "
        f"{undoing} undoes. If it is a bad value, remove it: it widens the bands."
    )


def _undone(changes: np.ndarray, large: np.ndarray) -> tuple[int, int] | None:
    """The latest of the `large` moves that a later one takes back, and that one."""
    for start in large[::-1]:
        for end in large[large > start]:
            # Real news is sometimes reversed within days, but not so exactly.
            brief = (end - start <= _LONGEST_SPIKE) / 4 / (end - start) ** 2
            share = max(brief, (abs(changes[end]) > _RESCALING) / 10)
            if abs(changes[start] + changes[end]) < share * abs(changes[end]):
                return start, end
    return None


def _implausible(history: TimeSeries, moves: np.ndarray) -> np.ndarray:
    """The positions of moves far beyond the usual, and beyond those of the days before them.

    A crash builds up, as in March 2020, where a bad value comes out of the blue.
    """
    usual = _median_move(moves)
    large = np.flatnonzero(np.abs(moves) > _SPIKE * usual)
    if not len(large):
        return large
    sizes = np.append(np.full(_RECENT_MOVES, usual), np.abs(moves))
    expected = np.maximum(np.median(sizes[large[:, None] + np.arange(_RECENT_MOVES)], 1), usual)
    if history.times is not None and isinstance(history.calendar, Calendar):
        breaks = follows_break(history, history.times)[1:] & (moves != 0)
        if breaks.sum() >= _RECENT_MOVES:
            expected = np.maximum(expected, breaks[large] * _median_move(moves[breaks]))
        expected[shows_event(history, history.times)[1:][large]] *= _EVENT_ALLOWANCE
    return large[np.abs(moves[large]) > _SPIKE * expected]


def _median_move(moves: np.ndarray) -> float:
    sizes = np.sort(np.abs(moves[moves != 0]))
    return float(sizes[len(sizes) // 2])
