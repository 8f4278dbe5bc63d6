"""Bring a table to the usual shape, with its dates down one column."""

import re
from dataclasses import replace
from itertools import permutations

import pyarrow as pa
import pyarrow.compute as pc

from volt_core.reading.cells import Grid, column_of, columns_of, distinct, matches
from volt_core.reading.limits import check_shape
from volt_core.reading.report import Report
from volt_core.reading.spelling import is_date
from volt_core.reading.vocabulary import (
    DAY_NAMES,
    DAY_OF_YEAR_NAMES,
    MONTH_NAMES,
    QUARTER_NAMES,
    YEAR_NAMES,
    plain,
)

_DATE_PARTS = (
    ((YEAR_NAMES, MONTH_NAMES, DAY_NAMES), "-"),
    ((YEAR_NAMES, MONTH_NAMES), "-"),
    ((YEAR_NAMES, QUARTER_NAMES), "-Q"),
)


def upright(grid: Grid, report: Report) -> Grid:
    """Turn a table that has its dates along the top, and a series in each row."""
    head = [row for row in grid.head() if any(row)]
    top = next((n for n, row in enumerate(head[:10]) if any(map(is_date, row))), None)
    if top is None or sum(map(is_date, head[top])) < max(3, len(head[top]) / 2):
        return grid
    if any(is_date(cell) for row in head[top + 1 : top + 4] for cell in row):
        return grid
    check_shape(len(grid.columns), len(grid.columns[0]))
    report.warnings.append("The dates run along a row, so rows and columns were swapped.")
    return Grid(columns_of([column.to_pylist() for column in grid.columns]))


def with_parts_joined(grid: Grid) -> Grid:
    """Turn neighbouring columns such as year, month and day, in any order, into one of dates."""
    head = grid.head()[:30]
    if not head or any(map(is_date, head[-1])):
        return grid
    for number, row in enumerate(head):
        names = [plain(cell) for cell in row[:12]]
        if found := _dates(grid, names):
            at, dates = found
            named = pa.concat_arrays([dates[:number], pa.array(["date"]), dates[number + 1 :]])
            columns = [column for n, column in enumerate(grid.columns) if n not in at]
            columns.insert(min(at), named)
            return replace(grid, columns=columns)
    return grid


def _dates(grid: Grid, names: list[str]) -> tuple[list[int], pa.Array] | None:
    """The columns that are parts of a date, and the dates."""
    has_calendar_days = _neighbours(names, _DATE_PARTS[0][0])
    if not has_calendar_days and (at := _year_and_day(grid, names)):
        texts, which = distinct(grid.columns[at[1]])
        days = column_of(map(_ordinal, texts)).take(which)
        return at, _joined([grid.columns[at[0]], days], "-")
    for parts, joint in _DATE_PARTS:
        if at := _neighbours(names, parts):
            cells = [grid.columns[n] for n in at]
            if joint == "-Q":
                cells[1] = pc.utf8_ltrim(cells[1], "Qq")
            return at, _joined(cells, joint)
    return None


def _joined(parts: list[pa.Array], joint: str) -> pa.Array:
    """A part may be written as 2024.0. A row with only a note or a total keeps just that."""
    parts = [pc.replace_substring_regex(part, r"[.,]0$", "") for part in parts]
    dates = pc.binary_join_element_wise(*parts, joint)
    return pc.if_else(matches(parts[0], r"^\d"), dates, parts[0])


def _year_and_day(grid: Grid, names: list[str]) -> list[int] | None:
    years = [n for n, name in enumerate(names) if name in YEAR_NAMES]
    days = [n for n, name in enumerate(names) if name in DAY_OF_YEAR_NAMES]
    if years and not days and not MONTH_NAMES.intersection(names):
        # Loggers call it just the day, which shows once it passes 31. D and DD are directions.
        days = [
            n
            for n, name in enumerate(names)
            if name in DAY_NAMES - {"d", "dd"}
            and matches(grid.columns[n], r"^0?(3[2-9]|[4-9]\d|[1-3]\d\d)$").any()
        ]
    return [years[0], days[0]] if years and days else None


def _ordinal(day: str) -> str:
    """A day of the year as ISO 8601 writes it. A fraction is the time, to the nearest minute."""
    found = re.fullmatch(r"(\d{1,3})(?:[.,](\d+))?", day)
    if not found:
        return day
    minutes = round(1440 * float(f"0.{found[2] or 0}"))
    return found[1].zfill(3) + (f" {minutes // 60:02}:{minutes % 60:02}" if minutes else "")


def _neighbours(names: list[str], parts: tuple[frozenset[str], ...]) -> list[int] | None:
    """Where each part is, if they stand side by side."""
    for first in range(len(names) - len(parts) + 1):
        for order in permutations(range(first, first + len(parts))):
            if all(names[n] in part for n, part in zip(order, parts, strict=True)):
                return list(order)
    return None
