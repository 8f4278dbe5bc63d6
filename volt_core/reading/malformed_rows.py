"""Rows that do not fit the table: skip those that are harmless, and refuse the others."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from volt_core.errors import DataError
from volt_core.reading.cells import mask, matches, shown
from volt_core.reading.header import Heading, Row
from volt_core.reading.options import ReadOptions
from volt_core.reading.report import Report
from volt_core.reading.vocabulary import ID_NAMES, plain


def second_table(
    columns: list[pa.Array], time: int, names: list[Heading], options: ReadOptions
) -> int | None:
    """The header of a later table that sums up by year, or has a title and the same times."""
    times = columns[time]
    dated = matches(times, r"\d")
    # An id column tells such tables apart, and `duplicates` says how to join them.
    may_restart = options.duplicates or any(plain(each.name) in ID_NAMES for each in names)
    for at in np.flatnonzero(~dated[1:-1] & dated[2:])[:20].tolist():
        above, header = ([column[n].as_py() for column in columns] for n in (at, at + 1))
        if not any(cell[:1].isalpha() for n, cell in enumerate(header) if n != time):
            continue
        first, again = times[0].as_py(), times[at + 2].as_py()
        is_yearly = re.fullmatch(r"\d{4}", again) and len(first) > len(again)
        has_title = sum(map(bool, above)) == 1 and not dated[at]
        if is_yearly or (has_title and again == first and not may_restart):
            return at + 1
    return None


def skip_untimed(
    columns: list[pa.Array],
    time: int,
    timed: np.ndarray,
    rows: np.ndarray,
    header: list[Row],
    report: Report,
) -> None:
    """Notes and totals are left out. A value whose date cannot be read is an error."""
    footer = (timed[::-1].cumsum()[::-1] == 0)[~timed]
    columns, rows = [column.filter(~timed) for column in columns], rows[~timed]
    times = columns[time]
    filled = np.any([mask(pc.not_equal(column, "")) for column in columns], axis=0)
    numbers = [matches(c, r"^\PL{0,4}\d\PL*$") for n, c in enumerate(columns) if n != time]
    repeat = mask(pc.is_in(times, pa.array([r[time] for r in header if r[time]], pa.string())))
    lost = np.any([*numbers, np.zeros_like(filled)], axis=0) & ~repeat
    # A spreadsheet writes ##### and #VALUE! for a date that it cannot show. Those are no comments.
    comment = matches(columns[0], "^#") & ~matches(columns[0], r"^#(#+|N/?[AV]|\S+[!?])$")
    lost &= ~comment & (~footer | matches(times, r"^\S*\d|\d.*\d{4}$"))
    if lost.any() or not timed.any():
        first = lost.argmax()
        raise DataError(
            f"Row {rows[first]}: {shown(times, first)} is not a date. "
            "Write it as 2024-03-01, or remove the row."
        )
    _check_same_header(
        [c.filter(repeat & ~footer) for c in columns], rows[repeat & ~footer], header
    )
    report.skip("empty", rows[~filled])
    report.skip("repeats the header", rows[repeat])
    report.skip("has no date or value", rows[filled & ~repeat & ~footer])
    report.skip("below the data", rows[filled & ~repeat & footer])


def _check_same_header(columns: list[pa.Array], rows: np.ndarray, header: list[Row]) -> None:
    same = np.zeros(len(rows), bool)
    for row in header:
        pairs = zip(columns, row, strict=True)
        same |= np.all([mask(pc.equal(cells, name)) for cells, name in pairs], axis=0)
    if not same.all():
        raise DataError(
            f"Row {rows[same.argmin()]} is a header with other columns than the first. "
            "Send each part as a file of its own, with the same `id`."
        )


def warn_of_odd_width(widths: np.ndarray, rows: np.ndarray, report: Report) -> None:
    # The widest of those that tie, since rows are more often cut than lengthened.
    counts = np.bincount(widths)
    usual = np.flatnonzero(counts == counts.max())[-1]
    if (odd := widths != usual).any():
        report.warnings.append(
            f"Row {rows[odd.argmax()]} has {widths[odd.argmax()]} cells, where most have {usual}. "
            "Check that it is not cut short or shifted."
        )


def check_width(
    columns: list[pa.Array],
    names: list[Heading],
    own: list[int],
    rows: np.ndarray,
    *,
    has_header: bool,
) -> None:
    """A number past the header's end means that an unquoted separator shifted the row."""
    named = [n for n, heading in enumerate(names) if heading.parts]
    for column in columns[max([*named, *own]) + 1 :]:
        extra = matches(column, r"^[-+\d.,$ ]*\d")
        if extra.any() and (has_header or extra.mean() < 0.5):
            raise DataError(
                f"The file is not valid CSV: row {rows[extra.argmax()]} has more cells than "
                "there are columns. Quote a number such as 1,234.5, or name each column."
            )
