"""Bring a table to the usual shape, with its dates down one column."""

from dataclasses import replace
from itertools import permutations

import pyarrow as pa
import pyarrow.compute as pc

from volt_core.reading.cells import Grid, columns_of
from volt_core.reading.limits import check_shape
from volt_core.reading.report import Report
from volt_core.reading.spelling import is_date
from volt_core.reading.vocabulary import DAY_NAMES, MONTH_NAMES, QUARTER_NAMES, YEAR_NAMES, plain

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
        for parts, joint in _DATE_PARTS:
            if at := _neighbours(names, parts):
                cells = [grid.columns[n] for n in at]
                if joint == "-Q":
                    cells[1] = pc.utf8_ltrim(cells[1], "Qq")
                dates = pc.binary_join_element_wise(*cells, joint)
                named = pa.concat_arrays([dates[:number], pa.array(["date"]), dates[number + 1 :]])
                columns = [*grid.columns[: min(at)], named, *grid.columns[max(at) + 1 :]]
                return replace(grid, columns=columns)
    return grid


def _neighbours(names: list[str], parts: tuple[frozenset[str], ...]) -> list[int] | None:
    """Where each part is, if they stand side by side."""
    for first in range(len(names) - len(parts) + 1):
        for order in permutations(range(first, first + len(parts))):
            if all(names[n] in part for n, part in zip(order, parts, strict=True)):
                return list(order)
    return None
