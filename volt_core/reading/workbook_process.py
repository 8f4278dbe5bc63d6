"""A program that parses the workbook on its standard input, and writes its sheets as JSON.

xls and OpenDocument sheets cannot be measured without parsing them, and the parser ends its
process when memory runs out. So it gets a process of its own, which imports nothing of Volt.
"""

import io
import json
import sys
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import Any

from python_calamine import CalamineWorkbook, SheetVisibleEnum


def main(memory: int, most_cells: int, wanted: str) -> None:
    """Writes all names, then the extent and rows of the wanted sheet, or of each visible one."""
    with suppress(ImportError, ValueError, OSError):  # Not every system has these limits.
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets = []
    for each in book.sheets_metadata:
        if each.name == wanted or (not wanted and each.visible == SheetVisibleEnum.Visible):
            sheet = book.get_sheet_by_name(each.name)
            height, width = (last + 1 for last in sheet.end or (-1, -1))
            most_cells -= height * width
            rows = sheet.to_python(skip_empty_area=False) if most_cells >= 0 else []
            sheets.append((each.name, height, width, rows))
    sys.stdout.write(json.dumps((book.sheet_names, sheets), default=_encode))


def _encode(cell: date | time | timedelta) -> dict[str, Any]:
    if isinstance(cell, timedelta):
        return {"timedelta": cell.total_seconds()}
    return {type(cell).__name__: cell.isoformat()}


def decode(cell: dict[str, Any]) -> date | time | timedelta:
    """A cell that JSON has no type for."""
    ((name, value),) = cell.items()
    if name == "timedelta":
        return timedelta(seconds=value)
    types: dict[str, Any] = {"date": date, "datetime": datetime, "time": time}
    return types[name].fromisoformat(value)


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), bytes.fromhex(sys.argv[3]).decode())
