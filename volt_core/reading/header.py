"""Name the columns from the rows above the data."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import accumulate

from volt_core.reading.numbers import is_number
from volt_core.reading.spelling import is_date
from volt_core.reading.vocabulary import LEVEL_NAMES, is_time_name, plain

Row = tuple[str, ...]


@dataclass(frozen=True)
class Heading:
    name: str
    # Its cell in each row of the header, such as ("Close", "AAPL").
    parts: tuple[str, ...]


def header_rows(above: list[Row], body: list[Row], time: int) -> list[int]:
    """Which of the rows above the data name its columns. The main one is first."""
    header = _rows_of_names(above, body, time)
    below = range(header[0] + 1, len(above)) if header else ()
    return header + [n for n in below if n not in header and _is_level(above[n][time])]


def _is_level(label: str) -> bool:
    """Whether it begins a row that describes the columns, such as by their heights."""
    return plain(label) in LEVEL_NAMES


def _rows_of_names(above: list[Row], body: list[Row], time: int) -> list[int]:
    used = [n for n in range(len(body[0])) if n != time and any(row[n] for row in body)]

    def is_full(row: Row) -> bool:
        return any(row[n] for n in used) or (not used and any(row[time + 1 :]))

    block: list[int] = []
    for number in reversed(range(len(above))):
        row = above[number]
        if is_full(row):
            block.insert(0, number)
        elif block:
            break
    named = [n for n in range(len(above)) if is_time_name(above[n][time])]
    if main := [n for n in named if is_full(above[n])][-1:]:
        names = [above[main[0]][n] for n in used]
        unique = len(set(names)) == len(names)
        under = [n for n in block if n > main[0] and not any(map(_is_value, above[n]))]
        return main + [n for n in block if n < main[0] and not unique] + under
    fullest = max((sum(bool(above[n][column]) for column in used) for n in block), default=0)
    block = [n for n in block if 2 * sum(bool(above[n][column]) for column in used) >= fullest]
    # Without the index's own row that pandas writes, rows further up are more likely titles.
    return (
        block[-3:] if named or all(not above[n][time] for n in block) else _last_named(above, block)
    )


def _is_value(cell: str) -> bool:
    """In a row of units, 0.1 m/s is none."""
    return is_number(cell) and not re.match(r"[(\[]?0[.,]0?1 ?[^\W\d]", cell)


def _last_named(above: list[Row], block: list[int]) -> list[int]:
    """The last row, unless it is a row of data whose date is damaged."""
    worded = [n for n in block if not any(map(is_number, above[n]))]
    levels = [n for n in worded if plain(above[n][0]) in ("price", "ticker", "attributes")]
    if len(levels) > 1:
        return levels
    if worded and _is_note(above[worded[-1]]):
        return worded[:1]
    return ([n for n in worded if not _is_level(above[n][0])] or worded or block)[-1:]


def _is_note(row: Row) -> bool:
    """Central banks put the names first, and then notes such as `Source:` and `Last update`."""
    return row[0].endswith(":") or any(map(is_date, row[1:]))


def first_data_row(above: list[Row], header: list[int], time: int) -> int:
    """A row with a number under the header and its notes is data, even if its date is damaged."""
    if not header:
        return len(above)
    below = range(max(header) + 1, len(above))
    if not is_time_name(above[header[0]][time]):
        notes = [n for n in below if _is_note(above[n]) and not any(map(is_number, above[n]))]
        below = range(max(header + notes) + 1, len(above))
    return next((n for n in below if any(map(is_number, above[n]))), len(above))


def headings(levels: list[Row], width: int) -> list[Heading]:
    """One row's names if they tell the columns apart, and otherwise those of all rows joined."""
    if not levels:
        return [Heading(f"column {number + 1}", ()) for number in range(width)]
    levels = [tuple(re.sub(r"\s+", " ", cell) for cell in row) for row in levels]
    used = [n for n in range(width) if any(row[n] for row in levels)]
    naming = [row for row in levels if not (_is_level(row[0]) and any(map(is_number, row)))]
    telling = next((row for row in naming if len({row[n] for n in used}) == len(used)), None)
    if telling is None and len(levels) > 1:
        # A merged cell names the columns to its right too.
        levels = [tuple(accumulate(row, lambda left, cell: cell or left)) for row in levels]
    parts = [tuple(row[n] for row in levels if row[n] and n in used) for n in range(width)]
    names = [(telling and telling[n]) or " ".join(parts[n]) for n in range(width)]
    counts = Counter(names)
    return [
        Heading(name if name and counts[name] == 1 else f"{name} column {n + 1}".strip(), parts[n])
        for n, name in enumerate(names)
    ]
