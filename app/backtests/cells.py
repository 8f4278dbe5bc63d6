"""Text that is safe to open in a spreadsheet."""

from typing import Any


def inert(cell: Any) -> Any:
    """A series named `=A1` would run as a formula. A leading apostrophe keeps it text."""
    is_formula = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if is_formula else cell
