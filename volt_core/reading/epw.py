"""EnergyPlus weather files, whose columns have fixed places and no names."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from volt_core.errors import DataError
from volt_core.reading.cells import Grid, column_of, matches
from volt_core.reading.numbers import lenient_numbers
from volt_core.reading.report import Report

_HEADER_ROWS, _ZONE = 8, 8
# Each field's place, and the least of its marks for a gap.
_FIELDS = {
    "temperature": (6, 99.9),
    "dew_point": (7, 99.9),
    "relative_humidity": (8, 999),
    "pressure": (9, 999999),
    "global_radiation": (13, 9999),
    "wind_direction": (20, 999),
    "wind_speed (m/s)": (21, 999),
}


def is_epw(data: bytes) -> bool:
    return re.match(rb'"?LOCATION"?[,;].*\n"?DESIGN CONDITIONS', data) is not None


def epw_grid(grid: Grid, report: Report) -> Grid:
    """The main fields under their names, timed by the end of each interval."""
    body = [column[_HEADER_ROWS:] for column in grid.columns]
    if len(body) <= 21 or not len(body[0]):
        raise DataError("The EPW file has no rows that reach the wind speed, in field 22.")
    head = grid.head()
    year, hour, minute = (lenient_numbers(body[n], ".") for n in (0, 3, 4))
    # Hourly files write 0 or 60 for the minute, and mean the same.
    is_hourly = head[_HEADER_ROWS - 1][2] == "1"
    minutes = 60 * hour - (0 if is_hourly else 60 - np.where(minute == 0, 60, minute))
    zone = _offset(head[0][_ZONE])
    ends = pd.Series(minutes).map(lambda m: f"{m // 60:02.0f}:{m % 60:02.0f}{zone}")
    days = pc.binary_join_element_wise(*body[:3], "-")
    times = pc.binary_join_element_wise(days, column_of(ends), " ")
    columns = {"timestamp": pc.if_else(matches(body[0], r"^\d"), times, body[0])}
    for name, (place, gap) in _FIELDS.items():
        columns[name] = pc.if_else(lenient_numbers(body[place], ".") >= gap, "", body[place])
    if (np.diff(year) < 0).any():
        report.warnings.append(
            "The months come from different years, as in a typical year. They keep their dates, "
            "so this is no continuous history."
        )
    named = [pa.concat_arrays([pa.array([name]), cells]) for name, cells in columns.items()]
    return Grid(named, first_row=_HEADER_ROWS)


def _offset(hours: str) -> str:
    if not re.fullmatch(r"[-+]?\d\d?(\.\d*)?", hours):
        return ""
    minutes = round(60 * abs(float(hours)))
    return f"{'-' if hours[0] == '-' else '+'}{minutes // 60:02}:{minutes % 60:02}"
