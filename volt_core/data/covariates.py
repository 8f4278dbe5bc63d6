"""Values that are known or forecast ahead of a series, such as a weather forecast."""

from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any, Self

import numpy as np
import pandas as pd

from volt_core.data.coercion import as_numbers, as_times, utc_times
from volt_core.errors import DataError

# Values between two rows are interpolated, and a model also reads those on either side of a time.
MARGIN = timedelta(days=8)


@dataclass(frozen=True, eq=False)
class Covariates:
    """Rows in order of `time` and then of `issued`. Times with no zone are taken as UTC.

    Attributes:
        time: When each row's values hold.
        issued: When each row became available, or NaT if it was known all along.
        values: (rows, names), with NaN for a gap.
    """

    time: np.ndarray
    issued: np.ndarray
    names: tuple[str, ...]
    values: np.ndarray

    @classmethod
    def of(cls, given: Any) -> Self:
        """From a DataFrame of `time` (or a time index), optionally `issued`, and numbers."""
        if isinstance(given, cls):
            return given
        if not isinstance(given, pd.DataFrame):
            raise DataError("covariates must be a DataFrame with `time` and columns of numbers.")
        if "time" not in given and not isinstance(given.index, pd.DatetimeIndex):
            raise DataError("covariates has no column `time`. Add one, or index it by time.")
        time = _instants(given.get("time", given.index), "time")
        issued = _instants(given["issued"], "issued") if "issued" in given else None
        issued = np.full_like(time, "NaT") if issued is None else issued
        if np.isnat(time).any():
            raise DataError("covariates has a row with no time. Remove that row.")
        columns = {
            str(name): as_numbers(column, f"The covariate {name!r}")
            for name, column in given.items()
            if name not in ("time", "issued")
        }
        if not columns:
            raise DataError("covariates has times but no values. Add a column of numbers.")
        order = np.lexsort((issued.view(np.int64), time))
        return cls(
            time[order], issued[order], tuple(columns), np.column_stack([*columns.values()])[order]
        )

    def known_at(self, origin: np.datetime64) -> Self:
        """Without the rows that were issued after `origin`."""
        known = ~(self.issued > origin)
        return self if known.all() else self._select(known)

    def around(self, start: np.datetime64, end: np.datetime64) -> Self:
        """The rows that bear on the times from `start` to `end`."""
        margin = np.timedelta64(MARGIN)
        first = self.time.searchsorted(start.astype("M8[us]") - margin)
        last = self.time.searchsorted(end.astype("M8[us]") + margin, "right")
        return self._select(slice(first, last))

    def _select(self, rows: slice | np.ndarray) -> Self:
        return replace(
            self, time=self.time[rows], issued=self.issued[rows], values=self.values[rows]
        )


def _instants(column: pd.Series | pd.Index, name: str) -> np.ndarray:
    times = as_times(pd.Index(column))
    if times is None:
        raise DataError(
            f"The column {name!r} of covariates must hold times, such as 2024-03-01T12:00Z."
        )
    return utc_times(times).astype("M8[us]")
