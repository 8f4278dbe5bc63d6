"""Where a backtest forecasts from, and what it is scored against."""

import numpy as np

from volt_core.data.coercion import utc_times
from volt_core.data.series import MIN_OBSERVATIONS, TimeSeries
from volt_core.errors import DataError


def choose_origins(
    history: TimeSeries, horizon: int, lookback: int, count: int, stride: int | None = None
) -> np.ndarray:
    """Evenly spaced positions, the last one a whole horizon before the end.

    They are `stride` apart, or closer if the history is too short for that. Each has a full
    lookback behind it or, failing that, half of the history.
    """
    least = least_history(history, lookback)
    end = history.steps[-1] if len(history) else 0
    last = int(np.searchsorted(history.steps, end - horizon, side="right")) - 1
    if last < least - 1:
        needed = horizon + max(MIN_OBSERVATIONS, min(lookback, horizon))
        raise DataError(
            f"The history is too short to backtest {horizon} steps: it has {len(history)} "
            f"observations and needs at least {needed}. Add history or use a shorter horizon."
        )
    first = max(least - 1, last - (count - 1) * (stride or backtest_stride(horizon)))
    return np.unique(np.linspace(last, first, count).round().astype(int))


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
    """How many of the latest observations a forecast and its backtest can use."""
    if not origins:
        return lookback
    return lookback + horizon + (origins - 1) * (stride or backtest_stride(horizon))
