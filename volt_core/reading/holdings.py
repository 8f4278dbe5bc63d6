"""A holdings file: a series' name and an amount in each row."""

import re
from collections.abc import Sequence
from typing import Literal

import numpy as np

from volt_core.errors import DataError
from volt_core.reading.cells import Grid, column_of
from volt_core.reading.formats import load_grid
from volt_core.reading.numbers import is_number, strict_numbers
from volt_core.reading.options import ReadOptions
from volt_core.reading.report import Report, listing
from volt_core.reading.vocabulary import ID_NAMES, plain

Held = Literal["shares", "units"]

_IDS = ("ticker", "symbol", "seriesid", *sorted(ID_NAMES), "id", "site", "asset", "holding", "name")
# In order of preference. A count says what is held, whatever prices have done since.
_COUNTS = ("units", "quantity", "qty", "count", "turbines", "anzahl", "stuck", "menge", "quantite")
_WEIGHTS = ("weight", "weights", "allocation", "fraction", "percent", "gewicht", "anteil", "poids")
# A broker's shares are counts, and Volt's are fractions.
_EITHER = ("shares", "share", "position", "amount")
_NOT_HELD = re.compile(r"(?i)(grand |account )?total:?|sum|summe|gesamt")


class HoldingsFile:
    """`amounts` by name, and whether they are `held` as shares of the value or as units."""

    def __init__(self, data: bytes, options: ReadOptions, held: Held | None = None) -> None:
        self.report = Report(format="csv")
        grid = load_grid(data, options, self.report, undated=True)
        rows = _filled_rows(grid)
        start, names, column = _find_header([cells for _, cells in rows], options)
        heading = rows[start - 1][1][column] if start else ""
        body = [row for row in rows[start:] if not _NOT_HELD.fullmatch(row[1][names])]
        _check_rows(body, names, column, grid.widths, rows[max(start - 1, 0)][0], grid.first_row)
        cells = [row[column] for _, row in body]
        neighbours = column_of(cell for _, row in body[:20] for cell in row)
        places = np.array([number for number, _ in body])
        numbers = strict_numbers(column_of(cells), places, options, self.report, neighbours)
        signs = np.array(["%" in cell for cell in cells])
        if signs.any() and numbers[~signs].any():
            raise DataError("Only some amounts have a percent sign. Give it to all or to none.")
        percent = bool(signs.any()) or "%" in heading or plain(heading) == "percent"
        self.held: Held = held or self._infer(heading, numbers, percent)
        if self.held == "shares" and not (percent or held) and abs(numbers.sum() - 100) < 1:
            self.report.warnings.append("The weights add up to 100, and were read as percentages.")
            percent = True
        self.amounts: dict[str, float] = {}
        for (_, row), number in zip(body, numbers / (100 if percent else 1), strict=True):
            self.amounts[row[names]] = round(self.amounts.get(row[names], 0) + float(number), 12)
        if len(self.amounts) < len(body):
            self.report.warnings.append("Some series have several rows, which were added up.")

    def _infer(self, heading: str, numbers: np.ndarray, percent: bool) -> Held:
        if percent or plain(heading) in _WEIGHTS:
            return "shares"
        if plain(heading) in _COUNTS:
            return "units"
        if (np.abs(numbers) <= 2).all() and (numbers % 1).any():
            return "shares"
        self.report.warnings.append(
            "The amounts look like counts, so they were read as units. If they are fractions of "
            "the value, set `held` to shares."
        )
        return "units"


def _filled_rows(grid: Grid) -> list[tuple[int, Sequence[str]]]:
    rows = enumerate(zip(*(cells.to_pylist() for cells in grid.columns), strict=True))
    return [(n + grid.first_row, row) for n, row in rows if any(row) and row[0][:1] != "#"]


def _find_header(rows: list[Sequence[str]], options: ReadOptions) -> tuple[int, int, int]:
    """The first row of holdings, and the columns of their names and amounts."""

    def find(row: Sequence[str], chosen: str | None, known: Sequence[str]) -> int | None:
        if chosen:
            return row.index(chosen) if chosen in row else None
        plains = [plain(cell) for cell in row]
        return next((plains.index(name) for name in known if name in plains), None)

    for number, row in enumerate(rows[:50], 1):
        names = find(row, options.id_column, _IDS)
        amounts = find(row, options.column, (*_COUNTS, *_WEIGHTS, *_EITHER))
        if names is not None and amounts is not None and names != amounts:
            return number, names, amounts
    pairs = rows and all(len(row) > 1 and not any(row[2:]) for row in rows)
    if pairs and not (options.column or options.id_column):
        if is_number(rows[0][1]):
            return 0, 0, 1
        if find(rows[0][1:], None, (*_COUNTS, *_WEIGHTS, *_EITHER)) == 0 or rows[0][1] == "%":
            return 1, 0, 1
    raise DataError(
        "The file needs a column of names, such as ticker, and one of amounts, such as weight or "
        f"quantity. It starts with {listing([cell for cell in rows[0] if cell] if rows else [])}. "
        "Rename them, or set `id_column` and `column`."
    )


def _check_rows(
    body: list[tuple[int, Sequence[str]]],
    names: int,
    amounts: int,
    widths: np.ndarray | None,
    header: int,
    first: int,
) -> None:
    if not body:
        raise DataError("The file has no holdings. Add a row for each, such as AAPL,0.6.")
    for number, row in body:
        if not (row[names] and row[amounts]):
            raise DataError(f"Row {number} lacks a name or an amount. Fill it in, or remove it.")
        if widths is not None and any(row[widths[header - first] :]):
            raise DataError(
                f"Row {number} has more cells than the header. Put quotes around any number or "
                "name that holds the separator."
            )
