"""A file of scheduled news: a date or a time in each row."""

import os
import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, time, timedelta, timezone
from typing import BinaryIO
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
from pydantic_core import from_json

from volt_core.errors import DataError
from volt_core.reading.cells import Grid, column_of, distinct
from volt_core.reading.files import file_content
from volt_core.reading.formats import load_grid
from volt_core.reading.json_shape import check_json
from volt_core.reading.layout import Table, find_table
from volt_core.reading.options import ReadOptions, checked_options
from volt_core.reading.report import Report, listing
from volt_core.reading.spelling import NO_OFFSET, UNKNOWN_ZONE
from volt_core.reading.vocabulary import ID_NAMES, plain


def read_events(
    file: str | os.PathLike[str] | BinaryIO | bytes, **options: str | None
) -> list[str]:
    """The dates and times in a user's file, as ISO 8601 text for `events`.

    `options` are those of an upload, such as `date_order`, `timezone`, and `series` for a file
    that lists several firms. Anything doubtful is reported through `warnings.warn`.

    Raises:
        VoltError: With the cause and the mend.
    """
    found = EventsFile(file_content(file)[0], checked_options(options, ReadOptions))
    for warning in found.report.warnings:
        warnings.warn(warning, stacklevel=2)
    return found.of(found.options.series)


def written(times: Iterable[datetime]) -> list[str]:
    """In order and each once. A midnight is a date, and a time keeps its offset."""
    return sorted({(t.date() if t.time() == time.min else t).isoformat() for t in times})


class EventsFile:
    """A file, parsed once. It may have a column that says whose each event is."""

    def __init__(self, data: bytes, options: ReadOptions) -> None:
        self.options, self.report = options, Report(format="csv")
        table = find_table(_grid(data, options, self.report), options, self.report)
        self._times = _times(table, options.timezone)
        keys = [
            heading
            for heading in table.columns
            if (heading.name == options.id_column)
            or (not options.id_column and plain(heading.name) in ID_NAMES)
        ]
        if options.id_column and not keys:
            raise DataError(f"The file has no column {options.id_column!r}. Correct `id_column`.")
        self.names, self._owners = distinct(table.columns[keys[0]] if keys else column_of([]))
        # With no value beside it, a mistyped date looks like a note.
        for skipped in self.report.skipped:
            if skipped.reason in ("has no date or value", "below the data"):
                raise DataError(
                    f"Row {skipped.rows[0]} has no date. Write it as 2024-03-01, or remove the row."
                )

    def of(self, name: str | None, *, default: str | None = None) -> list[str]:
        """The events of one series. Among several, `default` is tried if none is named."""
        if not self.names or (name is None and len(self.names) == 1):
            return written(self._times)
        if (name := name or default) not in self.names:
            raise DataError(
                f"The file has events of {listing(self.names)}. Set `series` to one of them."
            )
        own = np.flatnonzero(self._owners == self.names.index(name))
        return written(self._times[row] for row in own)


def _grid(data: bytes, options: ReadOptions, report: Report) -> Grid:
    if re.match(rb'\s*\[\s*"', data):
        check_json(data)
        with suppress(ValueError):
            return Grid([column_of(["date", *from_json(data)])], first_row=0)
    grid = load_grid(data, options, report, lone_column=True)
    filled = [row for row in grid.head() if any(row)]
    if len(filled) == 1 and all(re.match(r"\d{4}-\d\d-\d\d|$", cell) for cell in filled[0]):
        return Grid([pa.concat_arrays(grid.columns)])  # A list on one line.
    return grid


def _times(table: Table, zone: str | None) -> list[datetime]:
    times = []
    walls, offsets = table.stamps.wall.astype("M8[us]").tolist(), table.stamps.offset.tolist()
    for row, wall, offset in zip(table.rows, walls, offsets, strict=True):
        if offset < NO_OFFSET:
            times.append(wall.replace(tzinfo=timezone(timedelta(seconds=offset))))
        elif offset == UNKNOWN_ZONE and not zone:
            raise DataError(f"Row {row} has an unknown or ambiguous zone. Set `timezone`.")
        else:
            times.append(wall.replace(tzinfo=ZoneInfo(zone) if zone else None))
    return times
