"""A file of values that are known or forecast ahead, such as a weather forecast."""

import os
import re
import warnings
from contextlib import suppress
from typing import Annotated, BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pydantic import AfterValidator, Field
from pydantic_core import from_json

from volt_core.data.kinds import WEATHER_KINDS, Kind, check_kind
from volt_core.data.times import parse_time
from volt_core.errors import DataError
from volt_core.reading.cells import Grid, column_of, distinct, matches
from volt_core.reading.files import file_content
from volt_core.reading.formats import load_grid
from volt_core.reading.issue_times import is_site, site_columns, timed_table
from volt_core.reading.json_shape import check_json
from volt_core.reading.layout import Table
from volt_core.reading.numbers import MISSING, is_number, parse_numbers
from volt_core.reading.options import ReadOptions, checked_options
from volt_core.reading.report import Report, listing
from volt_core.reading.vocabulary import plain
from volt_core.reading.weather import previous_runs, with_wind_named

KEYS = ["time", "issued"]
_PLACES = {"lat", "latitude", "lon", "long", "longitude"}


def _check_time(text: str) -> str:
    parse_time(text)
    return text


class CovariateOptions(ReadOptions):
    issued: Annotated[str, AfterValidator(_check_time)] | None = Field(
        None, description="When the rows that have no issue time became available, in ISO 8601."
    )


def read_covariates(
    file: str | os.PathLike[str] | BinaryIO | bytes, kind: Kind = "wind", **options: str | None
) -> pd.DataFrame:
    """The rows of a user's file, for `covariates`: `time` and `issued` in UTC, and numbers.

    For a series of `kind` wind or power, the wind's columns get Volt's names, and speeds are put
    in m/s. `options` are those of an upload, such as `series`, `timezone` and `issued`. Anything
    doubtful is reported through `warnings.warn`.

    Raises:
        VoltError: With the cause and the mend.
    """
    settings = checked_options(options, CovariateOptions)
    found = CovariatesFile(file_content(file)[0], kind, settings)
    rows = found.of(settings.series)
    for warning in found.report.warnings:
        warnings.warn(warning, stacklevel=2)
    return rows


class CovariatesFile:
    """A file, parsed once. It may have a column that says whose each row is."""

    def __init__(self, data: bytes, kind: Kind, options: CovariateOptions) -> None:
        check_kind(kind)
        self.kind, self.options, self.report = kind, options, Report(format="csv")
        grid, offset = _grid(data, options, self.report)
        how = options if offset is None else options.model_copy(update={"timezone": "UTC"})
        table, times = timed_table(grid, how, self.report)
        times["time"] -= pd.Timedelta(seconds=offset or 0)
        if options.issued:
            stamp = pd.Timestamp(parse_time(options.issued))
            stamp = stamp if stamp.tz else stamp.tz_localize(options.timezone or "UTC", False)
            times["issued"] = times["issued"].fillna(stamp.tz_convert(None))
        sites = site_columns(table, options)
        if options.id_column and not sites:
            raise DataError(f"The file has no column {options.id_column!r}. Correct `id_column`.")
        self.names, self._owners = distinct(sites[0] if sites else column_of([]))
        self._rows = times.join(self._numbers(table)).set_axis(table.rows)

    def of(self, name: str | None, *, default: str | None = None) -> pd.DataFrame:
        """The rows of one series. Among several, `default` is tried if none is named."""
        rows = self._rows
        if len(self.names) > 1 or (self.names and name):
            if (name := name or default) not in self.names:
                raise DataError(
                    f"The file has rows of {listing(self.names)}. Set `series` to one of them."
                )
            rows = rows[self._owners == self.names.index(name)]
        runs = previous_runs(rows)
        rows = self._without_repeats(rows if runs is None else runs).reset_index(drop=True)
        values = rows.drop(columns=KEYS)
        if self.kind in WEATHER_KINDS:
            if self.options.column not in (None, *values):
                raise DataError(f"Set `column` to the wind speed, one of {listing(list(values))}.")
            values = with_wind_named(values, self.options.column)
        if not values.notna().any(axis=None):
            raise DataError("The file has times but no numbers. Add a column, such as speed.")
        times = {key: rows[key].astype("M8[us]").dt.tz_localize("UTC") for key in KEYS}
        return pd.DataFrame(times).join(values).sort_values(KEYS, ignore_index=True)

    def _numbers(self, table: Table) -> pd.DataFrame:
        columns, words = {}, []
        sample = pa.concat_arrays([column_of([]), *(c[:20] for c in table.columns.values())])
        for heading, cells in table.columns.items():
            name = heading.name
            if is_site(name, self.options) or plain(name) in _PLACES:
                continue
            if not heading.parts:  # A saved index, or the cell after a last comma.
                continue
            for word, number in (("true|yes", "1"), ("false|no", "0")):
                cells = pc.replace_substring_regex(cells, f"(?i)^({word})$", number)
            filled = cells.filter(~matches(cells, MISSING))[:50].to_pylist()
            if name in KEYS or 2 * sum(map(is_number, filled)) < len(filled):
                words.append(name)
                continue
            try:
                columns[name] = parse_numbers(
                    cells, table.rows, self._marks, self.options, self.report, sample
                )
            except DataError as error:
                raise DataError(f"In {name!r}: {error}") from None
        if not columns:
            raise DataError("The file has no named column of numbers. Start it like time,speed.")
        if words:
            self.report.warnings.append(f"{listing(words)} held no numbers, and was left out.")
        return pd.DataFrame(columns)

    @property
    def _marks(self) -> Kind:
        """In weather -999 marks a gap, but 99 and 999 are a direction and a pressure."""
        return "power" if self.kind in WEATHER_KINDS else "generic"

    def _without_repeats(self, rows: pd.DataFrame) -> pd.DataFrame:
        rows = rows.drop_duplicates()
        if not (repeats := rows.duplicated(KEYS).to_numpy()).any():
            return rows
        if not self.options.duplicates:
            raise DataError(
                f"Row {rows.index[np.argmax(repeats)]} repeats a time with other values. If it is "
                "from another run, add a column issued. If it is of another site, set "
                "`id_column`. Or set `duplicates` to first or last."
            )
        if self.options.duplicates == "mean":
            raise DataError("Directions have no plain mean. Set `duplicates` to first or last.")
        return rows.drop_duplicates(KEYS, keep=self.options.duplicates)


def _grid(data: bytes, options: ReadOptions, report: Report) -> tuple[Grid, int | None]:
    """With the seconds by which Open-Meteo's clock is ahead of UTC, if the file is theirs."""
    if re.match(rb"\s*\{", data) and b'"utc_offset_seconds"' in data[:1000]:
        check_json(data)
        with suppress(ValueError, KeyError, TypeError, AttributeError, StopIteration):
            reply = from_json(data)
            part = next(name for name in ("hourly", "minutely_15", "daily") if name in reply)
            units = reply.get(f"{part}_units", {}) | {"time": ""}
            columns = [
                column_of([f"{name} ({units[name]})" if units.get(name) else name, *cells])
                for name, cells in reply[part].items()
            ]
            if len(set(map(len, columns))) == 1:
                report.format, unix = "json", isinstance(reply[part]["time"][0], int)
                return Grid(columns, first_row=0), 0 if unix else int(reply["utc_offset_seconds"])
    grid = load_grid(data, options, report)
    head = grid.head()
    if "utc_offset_seconds" in head[0]:
        with suppress(ValueError, IndexError, StopIteration):
            offset = int(head[1][head[0].index("utc_offset_seconds")])
            top = next(number for number, row in enumerate(head) if "time" in row)
            named = [c[top:] for c, name in zip(grid.columns, head[top], strict=True) if name]
            unix = head[top + 1][head[top].index("time")].isdecimal()
            return Grid(named, grid.first_row + top), 0 if unix else offset
    return grid, None
