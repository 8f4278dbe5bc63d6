"""Turn a clean CSV or JSON file, or lists of times and values, into a checked series."""

import codecs
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, time

import numpy as np
import pandas as pd
from pydantic_core import from_json

from app.times import parse_time
from volt_core.errors import DataError
from volt_core.kinds import Kind, check_values

MAX_ROWS = 2_000_000
MAX_COLUMNS = 1000
# In order of preference, compared without case, spaces or underscores.
TIME_NAMES = ("timestamp", "timestamps", "datetime", "date", "time", "ds")
VALUE_NAMES = ("adjclose", "adjustedclose", "close", "value", "values", "price", "windspeed", "y")
MISSING = frozenset({"", "null", "NULL", "NA", "N/A"})


@dataclass(frozen=True)
class Reading:
    # Oldest first, with NaN for a missing value. Indexed by dates or by instants: see app.times.
    series: pd.Series
    # Each way that the same rows can be read. Midnights can be read both ways, and the series that
    # they are merged into decides.
    dates: pd.DatetimeIndex | None
    instants: pd.DatetimeIndex | None
    column: str | None = None


def read_series(data: bytes, *, kind: Kind, column: str | None = None) -> Reading:
    """Read a file with a header, ISO 8601 times and plain numbers. Raises DataError."""
    frame = _read_table(data.removeprefix(codecs.BOM_UTF8))
    names = list(frame.columns)
    time_name = _preferred(names, TIME_NAMES) or names[0]
    if _is_time(time_name):
        raise DataError("The file has no header. Add a first line such as date,value.")
    column = _value_column([name for name in names if name != time_name], column)
    for name in (time_name, column):
        if names.count(name) > 1:
            raise DataError(f"The file has several columns named {name!r}. Rename or remove one.")
    values = [_number(cell, row) for row, cell in enumerate(frame[column].tolist(), 1)]
    return read_rows(frame[time_name].tolist(), values, kind=kind, column=column)


def read_rows(
    timestamps: Sequence[str],
    values: Sequence[float | None],
    *,
    kind: Kind,
    column: str | None = None,
) -> Reading:
    """Check and sort rows. None is a missing value, and an exact repeat is dropped."""
    if len(timestamps) > MAX_ROWS:
        raise DataError(f"One upload holds at most {MAX_ROWS:,} rows. Send it in parts.")
    numbers = np.array(values, dtype=float)
    if not len(numbers):
        raise DataError("There are no rows. Send at least one time and its value.")
    times = [_time(text, row) for row, text in enumerate(timestamps, 1)]
    check_values(numbers, kind, labels=timestamps)

    dates = instants = None
    if all(each.time() == time.min for each in times):
        dates = pd.DatetimeIndex([each.replace(tzinfo=None) for each in times])
    if dates is None or any(len(text.strip()) > len("2024-03-01") for text in timestamps):
        instants = pd.to_datetime(times, utc=True, cache=False)
    # One midnight alone may well be the start of an hourly feed.
    index = dates if dates is not None and (instants is None or len(times) > 1) else instants
    assert index is not None

    rows = pd.DataFrame({"time": index, "value": numbers}).drop_duplicates()
    conflicts = rows.index[rows["time"].duplicated()]
    if len(conflicts):
        raise DataError(
            f"Row {conflicts[0] + 1} repeats the time {timestamps[conflicts[0]]} "
            "with a different value. Keep one row for each time."
        )
    order = rows.sort_values("time").index.to_numpy()
    return Reading(
        series=pd.Series(numbers[order], index[order], name=column),
        dates=None if dates is None else dates[order],
        instants=None if instants is None else instants[order],
        column=column,
    )


def _read_table(data: bytes) -> pd.DataFrame:
    """The file's cells as text, under their column names."""
    if b"\0" in data:
        raise DataError("The file holds NUL bytes, so it is not UTF-8 text. Save it as UTF-8 CSV.")
    data = data.lstrip()
    if not data:
        raise DataError("The file is empty. Send a header and at least one row.")
    if data.startswith((b"[", b"{")):
        return _read_json(data)
    if data.partition(b"\n")[0].partition(b"\r")[0].count(b",") >= MAX_COLUMNS:
        raise DataError(f"The file has over {MAX_COLUMNS:,} columns. Keep the two that you need.")
    try:
        # With header=None a row that has too many cells is an error, and is never shifted.
        cells = pd.read_csv(
            io.BytesIO(data), header=None, dtype=object, na_filter=False, nrows=MAX_ROWS + 2
        )
    except UnicodeDecodeError:
        raise DataError("The file is not UTF-8 text. Save it as UTF-8 CSV.") from None
    except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
        raise DataError(f"The file is not valid CSV: {str(error).strip()}.") from None
    return cells.iloc[1:].set_axis([name.strip() for name in cells.iloc[0]], axis="columns")


def _read_json(data: bytes) -> pd.DataFrame:
    try:
        content = from_json(data, allow_inf_nan=False)
    except ValueError as error:
        raise DataError(f"The file is not valid JSON: {error}. A missing value is null.") from None
    if isinstance(content, dict):
        columns = {name: cells for name, cells in content.items() if isinstance(cells, list)}
    elif content and all(
        isinstance(row, dict) and row.keys() == content[0].keys() for row in content
    ):
        columns = {name: [row[name] for row in content] for name in content[0]}
    else:
        columns = {}
    if len({len(cells) for cells in columns.values()}) != 1 or len(columns) > MAX_COLUMNS:
        raise DataError(
            'A JSON file must hold rows with the same fields, [{"time": ..., "value": ...}], '
            'or lists of the same length, {"timestamps": [...], "values": [...]}.'
        )
    text = {
        name: ["" if cell is None else str(cell) for cell in cells]
        for name, cells in columns.items()
    }
    return pd.DataFrame(text, dtype=object)


def _preferred(names: list[str], preferences: Sequence[str]) -> str | None:
    plain = {name.lower().replace(" ", "").replace("_", ""): name for name in names}
    return next((plain[name] for name in preferences if name in plain), None)


def _value_column(names: list[str], wanted: str | None) -> str:
    if not names:
        raise DataError("The file has one column. It needs times and values, separated by commas.")
    listing = ", ".join(map(repr, names[:20]))
    if wanted is not None:
        if wanted not in names:
            raise DataError(f"The file has no column {wanted!r}. Set `column` to one of {listing}.")
        return wanted
    found = names[0] if len(names) == 1 else _preferred(names, VALUE_NAMES)
    if found is None:
        raise DataError(f"Several columns could hold the values. Set `column` to one of {listing}.")
    return found


def _is_time(text: str) -> bool:
    try:
        parse_time(text)
    except ValueError:
        return False
    return True


def _time(text: str, row: int) -> datetime:
    try:
        return parse_time(text)
    except ValueError as error:
        raise DataError(f"Row {row}: {error}.") from None


def _number(text: str, row: int) -> float | None:
    if text.strip() in MISSING:
        return None
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise DataError(
            f"Row {row}: {text[:40]!r} is not a finite number. "
            "Write numbers such as 1234.5, and leave a missing value empty."
        )
    return number
