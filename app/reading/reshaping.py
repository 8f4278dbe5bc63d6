"""Bring a table to the usual shape, with its dates down one column."""

import pyarrow as pa
import pyarrow.compute as pc

from app.reading import vocabulary
from app.reading.cells import Grid, columns_of
from app.reading.limits import check_shape
from app.reading.report import Report
from app.reading.spelling import is_date
from app.reading.vocabulary import CLOCK_NAMES, plain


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
    """Turn neighbouring columns of year, month, day, hour and minute into a date and a time."""
    parts = (
        vocabulary.YEAR_NAMES,
        vocabulary.MONTH_NAMES,
        vocabulary.DAY_NAMES,
        CLOCK_NAMES,
        vocabulary.MINUTE_NAMES,
    )
    head = grid.head()[:30]
    for number, row in enumerate(head):
        names = [plain(cell) for cell in row[:12]]
        first = next((n for n, name in enumerate(names) if name in parts[0]), len(names))
        fits = [name in known for name, known in zip(names[first:], parts, strict=False)]
        count = [*fits, False].index(False)
        if count < 2 or any(map(is_date, head[-1])):
            continue
        cells = grid.columns[first : first + count]
        joined = {"date": pc.binary_join_element_wise(*cells[:3], "-")}
        if count > 3:
            minutes = pc.utf8_lpad(cells[4], 2, "0") if count > 4 else None
            joined["time"] = (
                pc.binary_join_element_wise(cells[3], minutes, ":") if minutes else cells[3]
            )
        named = [
            pa.concat_arrays([column[:number], pa.array([name]), column[number + 1 :]])
            for name, column in joined.items()
        ]
        return Grid([*grid.columns[:first], *named, *grid.columns[first + count :]], grid.first_row)
    return grid
