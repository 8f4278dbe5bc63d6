"""Every format is first turned into columns of text."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import time, timedelta
from itertools import zip_longest
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from volt_core.reading.limits import HEAD_ROWS, check_shape

# Unicode's spaces and the invisible marks that come with pasted text. \x1a ends old DOS files.
BLANKS = " \t\r\n\xa0\u2009\u202f\u3000\u200b\u200e\u200f\ufeff\x1a"


@dataclass
class Grid:
    """Trimmed cells, with "" for an empty one."""

    columns: list[pa.Array]
    # The number that the user knows the first row by. It is 0 for a header that is not a row.
    first_row: int = 1
    # How many cells each row of a text file had, if they differ.
    widths: np.ndarray | None = None

    def head(self) -> list[tuple[str, ...]]:
        return list(zip(*(column[:HEAD_ROWS].to_pylist() for column in self.columns), strict=True))


def trimmed(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    cells = pc.utf8_trim(column.fill_null(""), BLANKS)
    return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells


def columns_of(rows: Sequence[Sequence[Any]], decimal: str | None = None) -> list[pa.Array]:
    check_shape(len(rows), max(map(len, rows), default=0))
    return [column_of(cells, decimal) for cells in zip_longest(*rows)]


def column_of(cells: Iterable[Any], decimal: str | None = None) -> pa.Array:
    """Numbers are written with the decimal mark that the user says the text cells have."""
    return trimmed(pa.array([_text(cell, decimal or ".") for cell in cells], pa.string()))


def _text(cell: Any, decimal: str) -> str | None:
    if cell is None or isinstance(cell, str):
        return cell
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal)
    if isinstance(cell, timedelta) and cell == timedelta(days=1):
        return "24:00"
    return cell.isoformat() if isinstance(cell, time) else str(cell)


def mask(flags: pa.Array) -> np.ndarray:
    return flags.to_numpy(zero_copy_only=False)


def matches(cells: pa.Array, pattern: str) -> np.ndarray:
    return mask(pc.match_substring_regex(cells, pattern))


def distinct(cells: pa.Array) -> tuple[list[str], np.ndarray]:
    """Each text once, and which of them each cell holds, so that none is parsed twice."""
    encoded = cells.dictionary_encode()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()


def shown(cells: pa.Array, position: int | np.integer) -> str:
    return repr(cells[int(position)].as_py()[:40])
