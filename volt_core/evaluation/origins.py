"""Where a backtest forecasts from, and what it is scored against."""

import math

import numpy as np

from volt_core.calendars import Calendar
from volt_core.calendars.clock import micros
from volt_core.data.coercion import utc_times
from volt_core.data.series import MIN_OBSERVATIONS, TimeSeries
from volt_core.data.times import plain_times
from volt_core.errors import DataError

# A short history's origins spread out as it grows, in this many jumps each time that it doubles.
_SPACINGS_PER_DOUBLING = 8


def choose_origins(
    history: TimeSeries, horizon: int, lookback: int, count: int, stride: int | None = None
) -> np.ndarray:
    """Evenly spaced positions, the last one a whole horizon before the end.

    They are `stride` apart, or closer if the history is too short for that. Each has a full
    lookback behind it or, failing that, half of the history.
    """
    first, last = _first_and_last(history, horizon, lookback)
    first = max(first, last - (count - 1) * (stride or backtest_stride(horizon)))
    return np.unique(np.linspace(last, first, count).round().astype(int))


def anchored_origins(history: TimeSeries, horizon: int, lookback: int, count: int) -> np.ndarray:
    """The same, but on a grid of the calendar, so that most stay where they are as data arrives."""
    if history.times is None or not isinstance(history.calendar, Calendar):
        return choose_origins(history, horizon, lookback, count)
    first, last = _first_and_last(history, horizon, lookback)
    stride = backtest_stride(horizon)
    shortfall = max(math.log2(count * stride / (last - first + 1)), 0)
    spacing = stride / 2 ** (math.ceil(shortfall * _SPACINGS_PER_DOUBLING) / _SPACINGS_PER_DOUBLING)
    latest = micros(plain_times(history.times))[-1]
    # Calendars number their slots from the first time given, so the count needs a fixed start.
    decade = np.datetime64(int(latest), "us").astype("M8[10Y]").astype("M8[us]").astype(np.int64)
    start, end = history.calendar.slots(np.array([decade, latest])).numbers
    steps = history.steps[first - 1 : last + 1] - history.steps[-1] + end - start
    return first + np.flatnonzero(np.diff(steps // spacing))[-count:]


def _first_and_last(history: TimeSeries, horizon: int, lookback: int) -> tuple[int, int]:
    least = least_history(history, lookback)
    end = history.steps[-1] if len(history) else 0
    last = int(np.searchsorted(history.steps, end - horizon, side="right")) - 1
    if last < least - 1:
        needed = horizon + max(MIN_OBSERVATIONS, min(lookback, horizon))
        raise DataError(
            f"The history is too short to backtest {horizon} steps: it has {len(history)} "
            f"observations and needs at least {needed}. Add history or use a shorter horizon."
        )
    return least - 1, last


def least_history(history: TimeSeries, lookback: int) -> int:
    """The fewest observations that an origin has behind it."""
    return max(MIN_OBSERVATIONS, min(lookback, len(history) // 2))


def outcomes_after(history: TimeSeries, origin: int, horizon: int) -> np.ndarray:
    """What was observed at each step after an origin; NaN where nothing was."""
    later = slice(origin + 1, origin + 1 + horizon)
    leads = history.steps[later] - history.steps[origin]
    outcomes = np.full(horizon, np.nan)
    outcomes[leads[leads <= horizon] - 1] = history.values[later][leads <= horizon]
    return outcomes.clip(0, history.capacity) if history.kind == "power" else outcomes


def window_times(history: TimeSeries, origins: np.ndarray, horizon: int) -> np.ndarray:
    """(origins, 2): the time of each origin and of its last outcome, by `clock_of`."""
    ends = np.searchsorted(history.steps, history.steps[origins] + horizon, side="right") - 1
    return clock_of(history)[np.column_stack([origins, ends])]


def clock_of(history: TimeSeries) -> np.ndarray:
    """Times as whole numbers. Series without timestamps are taken to end together."""
    if history.times is None:
        return history.steps - history.steps[-1]
    return utc_times(history.times).astype("datetime64[us]").astype(np.int64)


def none_usable(reasons: dict[str, str]) -> DataError:
    """The error for when every series was refused, from the reason for each."""
    shown = [f"{name!r}: {reason}" for name, reason in reasons.items()][:3]
    more = f" {len(reasons) - len(shown)} more were refused." if len(reasons) > len(shown) else ""
    return DataError(f"No series can be backtested. {' '.join(shown)}{more}")


def backtest_stride(horizon: int) -> int:
    """The widest spacing of origins: no overlap, and not all within one spell of volatility."""
    return max(horizon, 10)


def backtest_span(lookback: int, horizon: int, origins: int, stride: int | None = None) -> int:
    """How many of the latest observations a forecast and its backtest can use.

    With no `stride` the origins are anchored, and the last may lie almost a stride further back.
    """
    if not origins:
        return lookback
    if stride is None:
        return lookback + horizon + origins * backtest_stride(horizon) - 1
    return lookback + horizon + (origins - 1) * stride
