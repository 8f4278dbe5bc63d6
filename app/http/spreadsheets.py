"""CSV that is safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

# A cell also starts after a semicolon, tab or line break for a program that splits there, as Excel
# does in much of Europe. Some programs trim spaces first, or take the full-width signs.
_FORMULA = re.compile(r'(^|[;\t\r\n])(?=[\s"]*[-=+@\uff0d\uff1d\uff0b\uff20])')


def inert(cell: Any) -> Any:
    """A series named `=A1` would run as a formula. An apostrophe before it keeps it text."""
    return _FORMULA.sub(r"\1'", cell) if isinstance(cell, str) else cell


def csv_lines(rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(inert, row) for row in rows)
    return text.getvalue()
