"""Recognise open, high, low and close in a table that has no header."""

from dataclasses import replace

import numpy as np

from volt_core.reading.header import Heading
from volt_core.reading.layout import Table
from volt_core.reading.limits import HEAD_ROWS
from volt_core.reading.numbers import lenient_numbers


def with_bars_named(table: Table) -> Table | None:
    """None unless four neighbouring columns behave as a bar. They still answer to `column 3`."""
    if any(heading.parts for heading in table.columns):
        return None
    headings = list(table.columns)[:12]
    order = np.argsort(table.stamps.wall[:HEAD_ROWS], kind="stable")
    # fmax takes whichever decimal mark gives a number.
    numbers = [
        np.fmax(*(lenient_numbers(table.columns[each][:HEAD_ROWS], mark) for mark in ".,"))[order]
        for each in headings
    ]
    for first in range(len(headings) - 3):
        if fields := _fields(np.column_stack(numbers[first : first + 4])):
            named = {headings[first + n]: (field,) for n, field in fields.items()}
            columns = {Heading(h.name, named.get(h, ())): c for h, c in table.columns.items()}
            return replace(table, columns=columns)
    return None


def _fields(prices: np.ndarray) -> dict[int, str] | None:
    prices = prices[((prices > 0) & (prices < 1e100)).all(axis=1)]
    if len(prices) < 3:
        return None
    tops, bottoms = prices.max(axis=1), prices.min(axis=1)
    highest, lowest = ((prices == each[:, None]).mean(axis=0) for each in (tops, bottoms))
    high, low = int(highest.argmax()), int(lowest.argmax())
    if high == low or min(highest[high], lowest[low]) < 0.98:
        return None
    first, last = (n for n in range(4) if n not in (high, low))
    # Four series at different levels lie much further apart than they move.
    move = np.abs(np.diff(prices[:, last])).mean()
    if np.median(tops - bottoms) > 10 * move or np.median(tops / bottoms) > 1.25:
        return None

    def gap(opens: int, closes: int) -> float:
        return np.abs(prices[1:, opens] - prices[:-1, closes]).mean()

    # Where the close may come first, a bar opens near the close before it.
    if last == first + 1 and gap(last, first) < 0.7 * gap(first, last):
        first, last = last, first
    return {first: "open", high: "high", low: "low", last: "close"}
