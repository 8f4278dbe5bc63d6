"""The sub-hourly text files of NOAA's US Climate Reference Network."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from volt_core.errors import DataError
from volt_core.reading.cells import Grid, mask, matches
from volt_core.reading.limits import check_shape
from volt_core.reading.report import Report

FIELDS = 23
STATION, DATE, TIME, WIND, WIND_FLAG = 0, 1, 2, 21, 22
FLAGGED = "flagged"
_SUBHOURLY_OR_HOURLY = r"\d{5} +\d{8} +\d{4} +\d{8} +\d{4} "
_DAILY_OR_MONTHLY = r"\d{5} +\d{6}(?:\d\d)? +\S+ +-?\d+\.\d\d +-?\d+\.\d\d(?: +\S+){9}"
_START = re.compile(rf"[\s\0]*(?:{_SUBHOURLY_OR_HOURLY}|{_DAILY_OR_MONTHLY})".encode())
_RECORD = rf"^{_SUBHOURLY_OR_HOURLY}(\s*\S+\s){{{WIND - 5}}}\s*-?\d+\.?\d*\s+\d$"


def is_uscrn(data: bytes) -> bool:
    return _START.match(data) is not None


def read_uscrn(data: bytes) -> pd.Series:
    """Wind speed by UTC time, oldest first, with NaN where it is missing or flagged."""
    _, times, wind = (column[1:] for column in uscrn_grid(data, Report(format="uscrn")).columns)
    index = pd.to_datetime(times.to_pandas(), format="%Y%m%d %H%M UTC", utc=True, errors="coerce")
    speeds = pd.to_numeric(wind.to_pandas(), errors="coerce").to_numpy(float)
    series = pd.Series(np.where(speeds >= 0, speeds, np.nan), pd.DatetimeIndex(index))
    return series[series.index.notna() & ~series.index.duplicated(keep="last")].sort_index()


def uscrn_grid(data: bytes, report: Report) -> Grid:
    """Station, time and wind under a header. A damaged line has only a note in place of a time."""
    check_shape(data.count(b"\n"), FIELDS)
    text = data.replace(b"\0", b" ").decode("ascii", "replace")
    lines = pc.ascii_trim_whitespace(pa.array(text.splitlines(), pa.string()))
    whole = matches(lines, _RECORD)
    if not whole.any():
        raise DataError(
            "This is not a USCRN sub-hourly file, whose lines have 23 fields. The hourly, daily "
            "and monthly products have no wind field. Use a CRNS0101-05 file from subhourly01."
        )
    fields = pc.ascii_split_whitespace(pc.if_else(whole, lines, "- " * FIELDS))
    station, day, clock, wind, flag = (
        pc.list_element(fields, number) for number in (STATION, DATE, TIME, WIND, WIND_FLAG)
    )
    columns = {
        "station": station,
        "timestamp": pc.binary_join_element_wise(day, clock, "UTC", " "),
        "WIND_1_5": pc.if_else(pc.equal(flag, "0"), wind, FLAGGED),
    }
    note = pc.if_else(mask(pc.equal(lines, "")), "", "damaged")
    if len(damaged := np.flatnonzero(~whole & mask(pc.not_equal(lines, "")))):
        report.warnings.append(
            f"Lines without the {FIELDS} fields of a USCRN record were left out: "
            f"{len(damaged)}, from row {damaged[0] + 1}."
        )
    return Grid(
        [
            pa.concat_arrays([pa.array([name]), pc.if_else(whole, cells, note)])
            for name, cells in columns.items()
        ],
        first_row=0,
    )
