"""Where a portfolio's backtest forecasts from: the times at which every holding was seen."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np
import pandas as pd

from volt_core.data.series import MIN_OBSERVATIONS, TimeSeries
from volt_core.errors import DataError, OptionError
from volt_core.evaluation.origins import least_history
from volt_core.evaluation.var_tests import LEVELS
from volt_core.joint.clock import on_shared_times
from volt_core.risk.monte_carlo import paths_needed


@dataclass(frozen=True)
class Timeline:
    """A row for each shared time. `positions` and `values` are (rows, series)."""

    histories: Mapping[str, TimeSeries]
    times: pd.DatetimeIndex
    steps: np.ndarray
    positions: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, histories: Mapping[str, TimeSeries]) -> Self:
        """From observed series."""
        for name, each in histories.items():
            if each.times is None or len(each) <= MIN_OBSERVATIONS:
                raise DataError(
                    f"Series {name!r} needs over {MIN_OBSERVATIONS} observations, with their "
                    "times, to be backtested. Add history, or leave it out."
                )
        aligned, _ = on_shared_times(list(histories.values()), 1)
        steps = reduce(np.intersect1d, (each.steps for each in aligned))
        rows = [each.steps.searchsorted(steps) for each in aligned]
        values = [each.values[own] for each, own in zip(aligned, rows, strict=True)]
        assert aligned[0].times is not None
        times = aligned[0].times[rows[0]]
        return cls(histories, times, steps, np.column_stack(rows), np.column_stack(values))

    def origins(self, lookback: int, count: int, stride: int) -> np.ndarray:
        """The latest rows that have an outcome after them, and enough of each series behind."""
        if min(count, stride) < 1:
            raise OptionError("origins and stride are whole numbers from 1 up.")
        least = [least_history(each, lookback) for each in self.histories.values()]
        usable = np.flatnonzero((self.positions[:-1] + 1 >= least).all(axis=1))
        if not len(usable):
            raise DataError(
                f"The holdings share too little history to backtest: {len(self.steps)} times. "
                "Add history, or leave out the shortest series."
            )
        return usable[::-stride][:count][::-1]

    def until(self, origin: int) -> dict[str, TimeSeries]:
        pairs = zip(self.histories.items(), self.positions[origin], strict=True)
        return {name: each.until(position) for (name, each), position in pairs}

    def after(self, origin: int, step: int) -> int | None:
        """The row so many steps on, unless some series was not seen then."""
        wanted = self.steps[origin] + step
        row = int(self.steps.searchsorted(wanted))
        return row if row < len(self.steps) and self.steps[row] == wanted else None


def check_paths(n_paths: int) -> list[str]:
    """A warning for each level that so few paths cannot resolve, or an error if that is all."""
    found = [
        f"A VaR at {level:.0%} takes {needed:,} paths, so it cannot be tested. Raise n_paths."
        for level in LEVELS
        if n_paths < (needed := paths_needed(1 - level))
    ]
    if len(found) == len(LEVELS):
        raise OptionError(found[0])
    return found
