"""What a caller passes, in whatever container, as plain times and numbers."""

from contextlib import suppress
from numbers import Real
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from volt_core.errors import DataError, OptionError

Table = TypeVar("Table", pd.Series, pd.DataFrame)


def as_columns(
    data: Any,
) -> tuple[np.ndarray, pd.DatetimeIndex | None, np.ndarray | None, str | None]:
    """The values, times, bars and name of one series, oldest first."""
    if not isinstance(data, pd.Series | pd.DataFrame):
        return as_numbers(data), None, None, None
    data = in_time_order(data)
    times = data.index if isinstance(data.index, pd.DatetimeIndex) else None
    if isinstance(data, pd.DataFrame):
        if data.shape[1] != 1:
            closes, bars = _as_bars(data)
            return closes, times, bars, None
        data = data.iloc[:, 0]
    return as_numbers(data), times, None, data.name if isinstance(data.name, str) else None


def is_bars(data: object) -> bool:
    """Whether this is a table of one series' bars, and not a column for each of several."""
    return isinstance(data, pd.DataFrame) and {*map(_field, data)} >= {
        "open",
        "high",
        "low",
        "close",
    }


def _field(column: object) -> str:
    return str(column).strip().lower().replace("_", " ")


def _as_bars(frame: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The closes, and each one's open, high and low. An adjusted close adjusts all four."""
    if not is_bars(frame):
        raise DataError(
            f"The series must be one-dimensional, but its shape is {frame.shape}. Pass a single "
            "column, or bars with open, high, low and close."
        )
    fields = {_field(name): each for name, each in frame.items()}
    bars = np.column_stack([as_numbers(fields[name]) for name in ("open", "high", "low")])
    closes = as_numbers(fields["close"])
    adjusted = as_numbers(fields["adj close"]) if "adj close" in fields else closes
    with np.errstate(all="ignore"):
        return adjusted, bars * (adjusted / closes)[:, None]


def _with_times(table: Table) -> Table:
    """On a DatetimeIndex, unless the rows are labelled by numbers or durations."""
    index = table.index
    if isinstance(index, pd.DatetimeIndex) or index.empty or index.dtype.kind in "iufm":
        return table
    if (times := as_times(index)) is None:
        raise DataError(
            f"The index starts with {index[0]!r}, and cannot be read as times. Make it a "
            "DatetimeIndex, or if the rows are oldest first use reset_index(drop=True)."
        )
    return table.set_axis(times)


def in_time_order(table: Table) -> Table:
    """Oldest first. Rows without times stay as they are."""
    table = _with_times(table)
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
            if given.dtype == np.float64 and not isinstance(given, np.ma.MaskedArray):
                return np.array(given.values if isinstance(given, pd.Series) else given)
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


def as_times(index: pd.Index) -> pd.DatetimeIndex | None:
    """From times, dates, periods or ISO 8601 text. None for anything else."""
    if isinstance(index, pd.DatetimeIndex):
        return index
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if not isinstance(index, pd.MultiIndex):
        for utc in (False, True):  # offsets that differ, as over summer time, need one zone
            with suppress(TypeError, ValueError):
                return pd.DatetimeIndex(pd.to_datetime(index, format="ISO8601", utc=utc))
    return None


def as_capacity(given: Any) -> float:
    if isinstance(given, bool) or not isinstance(given, Real) or not 0 < float(given) < np.inf:
        raise OptionError(f"capacity must be a number above 0, not {given!r}.")
    return float(given)


def as_zone(name: str) -> str:
    try:
        return ZoneInfo(str(name)).key
    except (KeyError, ValueError, OSError):
        raise OptionError("Unknown time zone. Use a name such as America/New_York") from None


def as_place(place: Any, name: str = "the series") -> tuple[float, float]:
    try:
        latitude, longitude = np.asarray(place, dtype=np.float64).reshape(2).tolist()
    except (TypeError, ValueError):
        latitude = longitude = np.nan
    if not (abs(latitude) <= 90 and -180 <= longitude <= 360):
        raise OptionError(
            f"The coordinates of {name} are {place!r}. Give (latitude, longitude) in degrees, "
            "with the latitude from -90 to 90 and the longitude from -180 to 360."
        )
    return latitude, longitude
