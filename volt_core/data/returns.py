"""A history on a model's scale, in units of its typical step."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from volt_core.data.series import TimeSeries
from volt_core.data.transforms import Transform


@dataclass(frozen=True)
class Standardised:
    """`values` end at 0 and have a root mean square step of 1, whatever the user's units.

    `squared_returns` are per step, and never 0: see `_rounding_floor`.
    """

    values: np.ndarray
    elapsed: np.ndarray
    squared_returns: np.ndarray
    origin: float
    unit: float

    @classmethod
    def of(cls, history: TimeSeries, transform: Transform) -> Self:
        scaled, elapsed = transform.forward(history.values), history.elapsed
        returns = np.diff(scaled) / np.sqrt(elapsed)
        largest = np.abs(returns).max()  # dividing first keeps the squares from overflowing
        unit = float(largest * math.sqrt(((returns / largest) ** 2).sum() / len(returns)))
        squared = (returns / unit) ** 2
        floor = _rounding_floor(history, transform, unit, squared) / elapsed
        origin = float(scaled[-1])
        return cls((scaled - origin) / unit, elapsed, np.maximum(squared, floor), origin, unit)

    @cached_property
    def times(self) -> np.ndarray:
        """1 at the first observation: a Brownian prior starts one step earlier, at variance 0."""
        return np.concatenate([[1.0], 1 + self.elapsed.cumsum()])


def _rounding_floor(
    history: TimeSeries, transform: Transform, unit: float, squared: np.ndarray
) -> np.ndarray:
    """The squared return that rounding can hide.

    A return of exactly 0 would pull log volatility to minus infinity. The difference of two values
    rounded to a tick errs with variance tick²/6. The tick is taken to be the smallest move seen; as
    that can be far off, the floor stays between a hundredth of a usual move and the mean square.
    """
    moves = np.abs(np.diff(history.values))
    tick = moves[moves > 0].min() * transform.slope(history.values[1:]) / unit
    return np.minimum(np.maximum(tick**2 / 6, 1e-4 * median(squared[squared > 0])), 1.0)


def median(values: np.ndarray) -> float:
    """As `np.median` for one or more numbers with no NaN, in a fraction of its time."""
    ordered, half = np.sort(values), len(values) // 2
    return float(ordered[half] + ordered[-1 - half]) / 2
