"""What a caller passes, in whatever container, as plain times and numbers."""

from contextlib import suppress
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from volt_core.errors import DataError, OptionError

Table = TypeVar("Table", pd.Series, pd.DataFrame)


def with_times(table: Table) -> Table:
    """On a DatetimeIndex, unless the rows are labelled by numbers or durations."""
    index = table.index
    if isinstance(index, pd.DatetimeIndex) or index.empty or index.dtype.kind in "iufm":
        return table
    return table.set_axis(_as_times(index))


def in_time_order(table: Table) -> Table:
    """Oldest first. Rows without times stay as they are."""
    table = with_times(table)
    if not isinstance(table.index, pd.DatetimeIndex):
        return table
    times = utc_times(table.index)
    if (times[1:] > times[:-1]).all():
        return table
    whole, part = ("series", "value") if table.ndim == 1 else ("frame", "row")
    if table.index.hasnans:
        raise DataError(f"The {whole} has a row with no timestamp. Remove that row.")
    if table.index.has_duplicates:
        twice = table.index[table.index.duplicated()][0]
        raise DataError(f"The {whole} has more than one {part} at {twice}. Keep one of them.")
    return table.sort_index()


def utc_times(index: pd.DatetimeIndex) -> np.ndarray:
    """As numpy times, which are many times quicker to work with than an index."""
    return index.asi8.view(f"datetime64[{index.unit}]")


def as_numbers(series: pd.Series | ArrayLike, name: str = "The series") -> np.ndarray:
    """A new float64 array, with NaN for whatever is missing or masked."""
    try:
        given = series if isinstance(series, pd.Series) else np.asanyarray(series)
        if given.ndim == 1:
            if given.dtype.kind in "mMc":  # numpy would cast these without complaint
                raise TypeError(f"its type is {given.dtype}")
            column = given if isinstance(given, pd.Series) else pd.Series(given)
            return column.to_numpy(np.float64, copy=True, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must hold only numbers: {error}.") from None
    raise DataError(
        f"{name} must be one-dimensional, but its shape is {given.shape}. Pass a single column."
    )


def as_count(name: str, value: object, least: int) -> int:
    """As a Python int: arithmetic on numpy's narrow and unsigned ones wraps round."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise OptionError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def _as_times(index: pd.Index) -> pd.DatetimeIndex:
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if not isinstance(index, pd.MultiIndex):
        for utc in (False, True):  # offsets that differ, as over summer time, need one zone
            with suppress(TypeError, ValueError):
                return pd.DatetimeIndex(pd.to_datetime(index, format="ISO8601", utc=utc))
    raise DataError(
        f"The index starts with {index[0]!r}, and cannot be read as times. Make it a "
        "DatetimeIndex, or if the rows are oldest first use reset_index(drop=True)."
    )
