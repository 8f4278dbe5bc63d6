"""Choose the series of a table: a column, and in a long table the rows of one id."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from volt_core.data.kinds import PRICE_KINDS, Kind
from volt_core.errors import DataError
from volt_core.reading.cells import distinct, matches, shown
from volt_core.reading.header import Heading
from volt_core.reading.layout import Table
from volt_core.reading.limits import MAX_SERIES
from volt_core.reading.numbers import is_missing, is_number
from volt_core.reading.options import ReadOptions
from volt_core.reading.report import Report, listing
from volt_core.reading.vocabulary import (
    ID_NAMES,
    IN_SPEED_UNIT,
    is_direction,
    names_wind,
    plain,
    preference,
)

_NOT_PRICES = "The column {!r} holds wind, not prices. Set `kind` to wind."


@dataclass(frozen=True)
class Choice:
    name: str | None
    column: Heading
    positions: np.ndarray


def choose(
    table: Table, kind: Kind, options: ReadOptions, report: Report, *, every: bool
) -> list[Choice]:
    """The one series that is meant, or `every` one that the options leave."""
    key = _id_column(table, options)
    others = [heading for heading in table.columns if heading != key]
    numeric = [heading for heading in others if _holds_numbers(table, heading, options)]
    # Beside named columns, one without a name is an index.
    numeric = [heading for heading in numeric if heading.parts] or numeric
    report.columns = [heading.name for heading in numeric]
    named = [heading for heading in others if heading.parts]
    columns = numeric or named
    if options.column is not None:
        columns = _called(options.column, "column", others, columns)
    if key is None and options.series is not None:
        columns = _called(options.series, "series", columns, columns)
    if not columns:
        raise DataError("The file has times but no values. Add a column of numbers.")
    if kind in PRICE_KINDS and not _preferred(columns, kind):
        _check_not_wind(columns, report, every=every)
    if kind == "wind":
        columns = _without_directions(columns, options, report, every=every and key is None)
    if key is None and every:
        everything = np.arange(len(table.rows))
        return [Choice(name, column, everything) for name, column in _wide(columns, kind).items()]
    column = _only(columns, kind)
    if kind in PRICE_KINDS and IN_SPEED_UNIT.search(column.name):
        raise DataError(_NOT_PRICES.format(column.name))
    best = list(_preferred(named, kind))
    if best and column not in best and options.column is None and options.series is None:
        cause = _why_unread(table, best[0], options)
        if not _preferred([column], kind):
            raise DataError(f"{cause}. To read {column.name!r} instead, set `column`.")
        report.warnings.append(f"{cause}, so {column.name!r} was read.")
    if not column.parts and not options.column:
        report.warnings.append(f"The values have no header, and were read from {column.name}.")
    if key is None:
        return [Choice(options.series, column, np.arange(len(table.rows)))]
    groups = _groups(table, key)
    if options.series in groups:
        return [Choice(options.series, column, groups[options.series])]
    if options.series is not None or (len(groups) > 1 and not every):
        raise DataError(
            f"The column {key.name!r} names {len(groups)} series. Set `series` to one of "
            f"{listing(list(groups))}, or upload with `all_series`."
        )
    return [Choice(name, column, positions) for name, positions in groups.items()]


def _check_not_wind(columns: list[Heading], report: Report, *, every: bool) -> None:
    """`stock` is the default kind, so a file of wind often comes as prices."""
    winds = [(h.name, part) for h in columns for part in h.parts if names_wind(part)]
    # FF, WS and WIND are tickers too, but not beside the wind's direction.
    has_direction = any(is_direction(name) and name != "DD" for name in report.columns)
    for name, part in winds:
        if has_direction or not re.fullmatch(r"(?i:[a-z]{1,3})|WIND|VENT", part):
            raise DataError(_NOT_PRICES.format(name))
    if winds and not every and len(columns) == 1:
        report.warnings.append(f"If {columns[0].name!r} is the wind's speed, set `kind` to wind.")


def _without_directions(
    columns: list[Heading], options: ReadOptions, report: Report, *, every: bool
) -> list[Heading]:
    directions = [heading for heading in columns if any(map(is_direction, heading.parts))]
    if not directions:
        return columns
    cause = f"The column {directions[0].name!r} is a direction, not a speed"
    if options.column is not None:
        report.warnings.append(f"{cause}, so its bands will mean little.")
    elif directions == columns:
        raise DataError(f"{cause}. Send a file with the wind's speed.")
    elif every:
        report.warnings.append(f"{cause}, so it was left out, like any other direction.")
        return [heading for heading in columns if heading not in directions]
    return columns


def _why_unread(table: Table, heading: Heading, options: ReadOptions) -> str:
    cells = table.columns[heading]
    numeric = matches(cells, r"\d")
    faults = ~numeric & ~is_missing(cells, options)
    if not numeric.any() or not faults.any():
        return f"The column {heading.name!r} holds no numbers"
    count, first = faults.sum(), faults.argmax()
    which = f"the first {count:,}" if faults[:count].all() else f"{count:,}"
    return (
        f"In {heading.name!r}, {which} of {len(cells):,} values are not finite numbers, such as "
        f"{shown(cells, first)} in row {table.rows[first]}"
    )


def _holds_numbers(table: Table, heading: Heading, options: ReadOptions) -> bool:
    cells = table.columns[heading]
    sample = cells[:50].filter(~is_missing(cells[:50], options))
    if not len(sample):
        sample = cells.filter(~is_missing(cells, options))[:50]
    return 2 * sum(map(is_number, sample.to_pylist())) >= max(len(sample), 1)


def _called(
    wanted: str, option: str, among: list[Heading], choices: list[Heading]
) -> list[Heading]:
    loosely = wanted.strip().casefold()
    found = [heading for heading in among if heading.name == wanted] or [
        heading for heading in among if loosely in map(str.casefold, (heading.name, *heading.parts))
    ]
    if not found:
        raise DataError(
            f"The file has no column {wanted!r}. "
            f"Set `{option}` to one of {listing([heading.name for heading in choices])}."
        )
    return found


def _preferred(columns: list[Heading], kind: Kind) -> dict[Heading, str]:
    """The columns with the best name for this kind, each with the part of its name that says so."""
    ranked = [
        (rank, heading, part)
        for heading in columns
        for part in heading.parts
        if (rank := preference(part, kind)) is not None
    ]
    best = min((rank for rank, _, _ in ranked), default=None)
    return {heading: part for rank, heading, part in ranked if rank == best}


def _only(columns: list[Heading], kind: Kind) -> Heading:
    best = list(_preferred(columns, kind)) or columns
    if len(best) > 1:
        is_windy = kind in PRICE_KINDS and any(names_wind(heading.name) for heading in best)
        raise DataError(
            "The file has several columns that could hold the values. Set `column` to one of "
            f"{listing([heading.name for heading in best])}, or upload with `all_series`."
            + (" If this is wind, set `kind` to wind." if is_windy else "")
        )
    return best[0]


def _wide(columns: list[Heading], kind: Kind) -> dict[str, Heading]:
    """Under a header of fields and tickers, each ticker's best field. Otherwise every column."""
    best = _preferred(columns, kind)
    tickers = {" ".join(p for p in h.parts if p != field): h for h, field in best.items()}
    if best and len(tickers) == len(best) and all(tickers):
        return tickers
    return {heading.name: heading for heading in columns}


def _id_column(table: Table, options: ReadOptions) -> Heading | None:
    columns = list(table.columns)
    if options.id_column is not None:
        return _called(options.id_column, "id_column", columns, columns)[0]
    times = pd.Index(table.stamps.wall)
    for heading in columns if len(columns) > 1 else ():
        # A name with a number, such as station_1, heads a column of values.
        if plain(heading.name) in ID_NAMES and not any(map(str.isdigit, heading.name)):
            return heading
    if len(columns) < 2 or times.nunique() > 0.75 * len(times):
        return None
    # Most times repeat. A column of words that tells those rows apart names the series.
    for heading in columns:
        names, which = distinct(table.columns[heading])
        is_label = plain(heading.name) in ("id", "code") or not all(
            is_number(name) and not name[0].isalpha() for name in names if name
        )
        if is_label and 1 < len(names) <= min(MAX_SERIES, len(times) / 2):
            pairs = pd.DataFrame({"id": which, "time": times})
            if pairs.duplicated().mean() < 0.1:
                return heading
    return None


def _groups(table: Table, key: Heading) -> dict[str, np.ndarray]:
    names, which = distinct(table.columns[key])
    if "" in names and len(names) > 1:
        row = table.rows[(which == names.index("")).argmax()]
        raise DataError(f"Row {row} has nothing in {key.name!r}. Say which series it belongs to.")
    ends = np.bincount(which).cumsum()[:-1]
    return dict(zip(names, np.split(np.argsort(which, kind="stable"), ends), strict=True))
