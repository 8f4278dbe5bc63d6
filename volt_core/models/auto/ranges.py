"""A bar's range, as a second and far less noisy observation of log volatility."""

import math
from typing import NamedTuple

import numpy as np

from volt_core.data.conditions import bars_per_day
from volt_core.data.returns import median
from volt_core.data.series import TimeSeries

# Adjusting four prices alike can leave a high a rounding error under its close.
_ROUNDING = 1e-6
_FEWEST_BARS = 10
# Even a Brownian motion watched without pause gives a log range with this variance.
_LEAST_NOISE = 0.04
_MEDIAN_ABSOLUTE_NORMAL = 0.6745


class Ranges(NamedTuple):
    """Log volatility plus a constant and noise of variance `noise`, at each return, or NaN."""

    values: np.ndarray
    noise: float


def log_ranges(history: TimeSeries) -> np.ndarray | None:
    """At each return, the log of Garman and Klass's standard deviation. NaN for a broken bar.

    A daily bar adds its move overnight. Between intraday bars that is a jump of the `schedule`.
    """
    if history.bars is None:
        return None
    closes = history.values
    with np.errstate(all="ignore"):
        opens, highs, lows = np.log(history.bars[1:] / closes[1:, None]).T
        if _closes_are_opens(opens, highs - lows):
            return None
        sound = (highs > lows + _ROUNDING) & np.isfinite(highs - lows)
        sound &= highs >= np.maximum(opens, 0) - _ROUNDING
        sound &= lows <= np.minimum(opens, 0) + _ROUNDING
        variance = (highs - lows) ** 2 / 2 - (2 * math.log(2) - 1) * opens**2
        if bars_per_day(history) == 1:
            variance += (opens + np.diff(np.log(closes))) ** 2 / history.elapsed
        return np.where(sound & (variance > 0), np.log(variance) / 2, np.nan)


def _closes_are_opens(opens: np.ndarray, widths: np.ndarray) -> bool:
    """Yahoo's daily FX bars close at their open, so each range tells of the move after it."""
    bodies = np.abs(opens[widths > 0] / widths[widths > 0])
    bodies = bodies[np.isfinite(bodies)]
    # A Brownian bar's body is about half of its range.
    return len(bodies) > 0 and np.quantile(bodies, 0.75) < 0.1


def as_observations(values: np.ndarray) -> Ranges | None:
    """With their noise, which shows in the changes from bar to bar. None if there are too few."""
    seen = values[~np.isnan(values)]
    if len(seen) < _FEWEST_BARS:
        return None
    noise = (median(np.abs(np.diff(seen))) / _MEDIAN_ABSOLUTE_NORMAL) ** 2 / 2
    return Ranges(values - seen.mean(), max(noise, _LEAST_NOISE))
