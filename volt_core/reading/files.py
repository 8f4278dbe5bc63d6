"""The way in for files: one series, or all that a file holds."""

import os
import warnings
from pathlib import Path, PurePath
from typing import BinaryIO

import numpy as np
import pyarrow as pa

from volt_core.data.kinds import Kind, check_kind
from volt_core.data.series import TimeSeries
from volt_core.data.times import format_times
from volt_core.data.units import check_unit
from volt_core.errors import DataError
from volt_core.reading.bars import BarColumns
from volt_core.reading.choice import Choice, choose
from volt_core.reading.formats import load_grid
from volt_core.reading.layout import Table, find_table
from volt_core.reading.limits import MAX_SERIES
from volt_core.reading.numbers import lenient_numbers, parse_numbers
from volt_core.reading.options import ReadOptions, checked_options
from volt_core.reading.report import Report
from volt_core.reading.series import BAR_KINDS, Reading, assemble
from volt_core.reading.service_codes import with_codes_named
from volt_core.reading.splits import split_warnings
from volt_core.reading.statements import Measure, stated_measure, stated_zone
from volt_core.reading.unnamed_bars import with_bars_named
from volt_core.reading.vocabulary import preference


def read_series(
    file: str | os.PathLike[str] | BinaryIO | bytes, kind: Kind = "stock", **options: str | None
) -> TimeSeries:
    """The series in a user's file, read as an upload would be, and named after the file.

    `options` are those of an upload, such as `column`, `series`, `timezone` and `date_order`.
    Anything doubtful is reported through `warnings.warn`.

    Raises:
        VoltError: With the cause and the mend.
    """
    settings = checked_options(options, ReadOptions)
    data, name = file_content(file)
    reading = SeriesFile(data, kind, settings).one()
    for warning in reading.report.warnings if reading.report else []:
        warnings.warn(warning, stacklevel=2)
    return TimeSeries.of(reading.series, name=reading.series.name or name)


def file_content(file: str | os.PathLike[str] | BinaryIO | bytes) -> tuple[bytes, str]:
    """Its bytes, and its name as `file_stem` gives it."""
    if isinstance(file, str | os.PathLike):
        return Path(file).read_bytes(), file_stem(os.fspath(file))
    data = file if isinstance(file, bytes) else file.read()
    return data, file_stem(str(getattr(file, "name", "")))


def file_stem(name: str) -> str:
    """A file's name without its folder and extensions, to name its series by."""
    return PurePath(name.removesuffix(".gz").replace(".csv.zip", ".zip")).stem


class SeriesFile:
    """A file, parsed once. Every method raises DataError with the cause and the mend."""

    def __init__(
        self, data: bytes, kind: Kind, options: ReadOptions | None = None, zone: str | None = None
    ) -> None:
        """`zone` is that of its times if neither the options nor the file name one."""
        check_kind(kind)
        self.kind, self.options = kind, options or ReadOptions()
        check_unit(self.options.unit, kind)
        self.report = Report(format="csv")
        grid = load_grid(data, self.options, self.report)
        self.table: Table = find_table(grid, self.options, self.report)
        named = with_bars_named(self.table) if kind in BAR_KINDS else None
        if named and not self.options.column:
            fields = ", ".join(f"{h.name} as {h.parts[0]}" for h in named.columns if h.parts)
            self.report.warnings.append(
                f"The file has no header, so it was read as bars: {fields}. If not, set `column`."
            )
        if not named and kind in ("wind", *BAR_KINDS):
            named = with_codes_named(self.table)
        self.table, self._has_fields = named or self.table, named is not None
        stated = stated_zone(self.table.time_headings, self.table.notes)
        if not self.options.timezone and (stated or zone not in (None, "UTC")):
            self.options = self.options.model_copy(update={"timezone": stated or zone})
        self._sample = pa.concat_arrays(
            [pa.array([], pa.string()), *(cells[:20] for cells in self.table.columns.values())]
        )
        self._bars = BarColumns(self.table.columns if kind in BAR_KINDS else ())

    def one(self) -> Reading:
        (choice,) = choose(self.table, self.kind, self.options, self.report, every=False)
        return self.read(choice)

    def choices(self, column: str | None = None) -> list[Choice]:
        """Every series in the file, or in one of its columns."""
        options = self.options.model_copy(update={"column": column or self.options.column})
        found = choose(self.table, self.kind, options, self.report, every=True)
        if len(found) > MAX_SERIES:
            raise DataError(f"The file has over {MAX_SERIES:,} series. Send it in parts.")
        return found

    def is_one_series(self) -> bool:
        """Whether its columns are fields of one series, such as Open and Close."""
        choices = self.choices()
        fields = [c for c in choices if c.name == c.column.name]
        named = [c for c in fields if preference(c.column.name, self.kind) is not None]
        return len(choices) == 1 or bool(named) or self._has_fields

    def word_columns(self) -> list[str]:
        """The columns of a wide file that `choices` leaves out for holding no numbers."""
        if any(choice.name != choice.column.name for choice in self.choices()):
            return []
        named = [heading.name for heading in self.table.columns if heading.parts]
        return [name for name in named if name not in self.report.columns]

    def read(self, choice: Choice) -> Reading:
        report = self.report.model_copy(deep=True)
        report.column, report.series = choice.column.name, choice.name
        table, at = self.table, choice.positions
        cells, rows = table.columns[choice.column].take(at), table.rows[at]
        numbers = parse_numbers(cells, rows, self.kind, self.options, report, self._sample)
        bars, report.bars = self._bars.read(
            choice.column,
            numbers,
            lambda column: lenient_numbers(table.columns[column].take(at), report.decimal or "."),
        )
        self._note_unit(choice, cells, report)
        if report.scale:
            numbers = numbers / round(1 / report.scale)  # 26 / 10 is 2.6, and 26 * 0.1 is not.
        stamps = table.stamps.take(at)
        if self.options.timezone and stamps.has_clock and not np.isnan(numbers).all():
            # Tables of 24 hours a day keep an empty row for the hour that never was.
            void = np.isnan(numbers)
            void[void] = stamps.take(void).never_happened(self.options.timezone)
            report.skip("the clocks skip its time", rows[void])
            stamps, numbers, rows = stamps.take(~void), numbers[~void], rows[~void]
            bars = None if bars is None else bars[~void]
        reading = assemble(stamps, numbers, rows, self.kind, self.options, report, bars)
        values = reading.series.to_pandas()
        report.observations = len(values)
        report.start, report.end = format_times(values.index[[0, -1]])
        if np.isnan(numbers).all():
            report.warnings.append(f"Every value in {report.column!r} is missing.")
        if self.kind == "stock":
            report.warnings += split_warnings(values)
        return reading

    def _note_unit(self, choice: Choice, cells: pa.Array, report: Report) -> None:
        stated = stated_measure(choice.column, self.table.notes, cells[:20].to_pylist(), self.kind)
        if report.format == "uscrn" and self.kind == "wind":
            stated = Measure("m/s")
        report.unit = self.options.unit or (stated.unit if stated else None)
        if stated and stated.unit != report.unit:
            report.warnings.append(
                f"The file says {stated.unit}, but `unit` says that its values are in "
                f"{report.unit}. They were taken as {report.unit}, and not converted."
            )
        if stated and stated.scale != 1:
            report.scale = stated.scale
            report.warnings.append(
                f"The header says {stated.scale:g} {stated.unit}, so the values were multiplied "
                f"by {stated.scale:g}."
            )
