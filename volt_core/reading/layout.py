"""Find the table in a grid: its header, its times, and the rows that hold data."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from volt_core.errors import DataError
from volt_core.reading.cells import Grid, mask, matches
from volt_core.reading.clocks import clock_columns, joined_clock
from volt_core.reading.header import Heading, Row, first_data_row, header_rows, headings
from volt_core.reading.malformed_rows import (
    check_width,
    second_table,
    skip_untimed,
    warn_of_odd_width,
)
from volt_core.reading.options import ReadOptions
from volt_core.reading.report import Report, listing
from volt_core.reading.reshaping import upright, with_parts_joined
from volt_core.reading.spelling import is_date
from volt_core.reading.stamps import BARE_NUMBER, Stamps, parse_stamps
from volt_core.reading.vocabulary import is_time_name

_NO_SERIES = (
    "The file holds no series: no column has a date or time in each row. It needs rows such as "
    "2024-03-01,1.5. If the times are bare numbers, set `time_column`."
)


@dataclass
class Table:
    """Only the rows that have a time, and only the columns that are not part of it."""

    columns: dict[Heading, pa.Array]
    stamps: Stamps
    rows: np.ndarray
    # The lines above the data that are not its header, and the header's cells over the times.
    notes: list[str]
    time_headings: list[str]


def find_times(head: list[Row], wanted: str | None) -> dict[int, int]:
    """Each column that could hold the times, best first, and the row where they begin."""
    found = {}
    for number, cells in enumerate(zip(*head, strict=True)):
        names = [n for n, cell in enumerate(cells) if cell == wanted or is_time_name(cell)]
        named = names[0] if names else len(cells)
        dated = [
            n
            for n, cell in enumerate(cells)
            if cell
            and (_is_bare(cell, n > named, number) or (not _is_float(cell) and is_date(cell)))
        ]
        # A date in a title stands above the header, or alone in its row.
        dated = [n for n in dated if n > named] or dated
        while len(dated) > 1 and not names and _is_title(head, dated[0], dated[1]):
            dated.pop(0)
        if dated and 2 * len(dated) >= sum(map(bool, cells[dated[0] :])) - 6:
            spelled = is_date(cells[dated[0]]) or len(cells[dated[0]]) > 8
            found[number] = (wanted in cells, spelled, bool(names), len(dated), dated[0])
    most = max((count for *_, count, _ in found.values()), default=0)
    ranked = sorted(found, key=lambda n: found[n][:3], reverse=True)
    if ranked and found[ranked[0]][1]:
        # Beside real dates, a column of short numbers holds values, even under the ticker T.
        ranked = [n for n in ranked if found[n][1]]
    # A short column counts only if it may be the one that was asked for.
    asked = {n for n in ranked if found[n][0] or (wanted and found[n][2])}
    return {n: found[n][4] for n in ranked if 2 * found[n][3] > most or n in asked}


def _is_float(cell: str) -> bool:
    return cell.replace(".", "", 1).isdigit() and len(cell) != len("20240301")


def _is_bare(cell: str, named: bool, column: int) -> bool:
    if named:
        return bool(re.match(BARE_NUMBER, cell))
    return column == 0 and bool(
        re.fullmatch(r"1\d{9}(\d{3}){0,3}|(19|20)\d\d(0[1-9]|1[0-2])", cell)
    )


def _is_title(head: list[Row], row: int, next_dated: int) -> bool:
    return sum(map(bool, head[row])) == 1 and any(map(any, head[row + 1 : next_dated]))


def find_table(grid: Grid, options: ReadOptions, report: Report) -> Table:
    grid = with_parts_joined(upright(grid, report))
    head = grid.head()
    candidates = find_times(head, options.time_column)
    if not candidates:
        if sum(map(any, head)) == 1:
            raise DataError("The file has no rows with a date. Add rows such as 2024-03-01,1.5.")
        raise DataError(_NO_SERIES)
    time, start = next(iter(candidates.items()))
    header = header_rows(head[:start], head[start:], time)
    names = headings([head[number] for number in header], len(grid.columns))
    if options.time_column and options.time_column not in [row[time] for row in head[:start]]:
        time = _named_time(options.time_column, names, candidates)
    start = first_data_row(head[:start], header, time)
    foreign = _other_tables(grid, head[header[0]], start, time, names, options) if header else []
    titles = [n for n in range(start) if n not in header and not is_time_name(head[n][time])]
    report.skip("above the header", [n + grid.first_row for n in titles if any(head[n])])

    columns = [column[start:] for column in grid.columns]
    for number in foreign:
        columns[number] = pa.repeat("", len(columns[number]))
        head = [(*row[:number], "", *row[number + 1 :]) for row in head]
        candidates.pop(number, None)
    rows = np.arange(start, len(grid.columns[0])) + grid.first_row
    if header and (end := second_table(columns, time, names, options)):
        report.warnings.append(f"Row {rows[end]} begins a second table. Only the first was read.")
        report.skip("in a second table", rows[end:])
        columns, rows = [column[:end] for column in columns], rows[:end]
    own = [time, *clock_columns(head[start:], names, time)]
    labels = [row[time] for row in head[:start] if is_time_name(row[time])]
    report.time_columns = [*(labels[-1:] or [names[time].name]), *(names[n].name for n in own[1:])]
    if not options.time_column and (others := [names[n].name for n in candidates if n not in own]):
        report.warnings.append(
            f"The times were read from {report.time_columns[0]!r}, not {listing(others)}. "
            "Set `time_column` to change that."
        )
    clocks = None
    if own[1:]:  # The sum in a row of totals would make hours look like HHMM.
        dated = matches(columns[time], r"\d")
        clocks = joined_clock([pc.if_else(dated, columns[n], "") for n in own[1:]])
    stamps = parse_stamps(columns[time], clocks, rows, options, report)
    timed = ~np.isnat(stamps.wall)
    prose = mask(pc.not_equal(columns[0], "")) & ~timed
    if not labels and prose.sum() > max(timed.sum(), 20):
        raise DataError(_NO_SERIES)
    if not labels and time > 1 and not options.time_column and not _is_ordered(stamps.wall[timed]):
        raise DataError(
            f"The file seems to hold no series: its only dates, in {names[time].name!r}, are in no "
            "order, as in a list of stations. If they are its times, set `time_column`."
        )
    if not timed.all():
        skip_untimed(columns, time, timed, rows, [head[n] for n in header], report)
        columns, rows = [column.filter(timed) for column in columns], rows[timed]
        stamps = stamps.take(timed)
    if grid.widths is not None:
        warn_of_odd_width(grid.widths[start:][: len(timed)][timed], rows, report)
    if report.format == "csv":
        check_width(columns, names, own, rows, has_header=bool(header))
    rest = sorted(set(range(len(names))) - {*own, *candidates, *foreign})
    notes = [" ".join(filter(None, head[n])) for n in range(start) if n not in header]
    over_times = [*report.time_columns, *(part for n in own for part in names[n].parts)]
    return Table({names[n]: columns[n] for n in rest}, stamps, rows, notes, over_times)


def _other_tables(
    grid: Grid, header: Row, start: int, time: int, names: list[Heading], options: ReadOptions
) -> list[int]:
    """The columns of tables that stand beside the chosen one, and have dates of their own."""
    labels = [re.sub(r"[._ ]?\d+$", "", cell) for cell in header]
    firsts = [n for n, label in enumerate(labels) if label == labels[time]]
    dates = [grid.columns[n][start:] for n in firsts]
    if not is_time_name(labels[time]) or 1 in np.diff(firsts) or all(map(dates[0].equals, dates)):
        return []
    if options.time_column != names[time].name:
        raise DataError(
            "The file has tables side by side, each with its own dates. "
            f"Set `time_column` to one of {listing([names[n].name for n in firsts])}."
        )
    if any(header[firsts[-1] + 1 :]):
        bounds = [0, *firsts[1:], len(header)]
    else:  # Each table ends with its dates.
        bounds = [0, *(n + 1 for n in firsts)]
    own = range(*bounds[firsts.index(time) :][:2])
    return [n for n in range(len(header)) if n not in own]


def _is_ordered(times: np.ndarray) -> bool:
    steps = np.diff(times.astype(np.int64))
    return min((steps > 0).sum(), (steps < 0).sum()) <= len(steps) / 5


def _named_time(wanted: str, names: list[Heading], candidates: dict[int, int]) -> int:
    choices = {names[number].name: number for number in candidates}
    if wanted not in choices:
        raise DataError(
            f"The file has no times in a column {wanted!r}. "
            f"Set `time_column` to one of {listing(list(choices))}."
        )
    return choices[wanted]
