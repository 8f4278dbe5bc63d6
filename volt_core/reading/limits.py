"""The most that one file may hold. Each is checked before the memory is spent."""

from volt_core.errors import DataError

MAX_ROWS = 2_000_000
MAX_COLUMNS = 1000
MAX_CELLS = 50_000_000
# In workbooks and JSON, where each cell becomes an object.
MAX_SLOW_CELLS = 10_000_000
MAX_SERIES = 1000
MAX_UNPACKED_BYTES = 256 * 2**20
# For the process that parses an xls or OpenDocument workbook.
MAX_WORKBOOK_MEMORY = 2**30
MAX_WORKBOOK_SECONDS = 120
# How far down the header may be. It is also the sample that a file's layout is judged by.
HEAD_ROWS = 300


def check_shape(rows: int, columns: int, *, cells: int = 0, most: int = MAX_CELLS) -> None:
    """`cells` is for a count that may be above rows x columns."""
    if columns > MAX_COLUMNS:
        raise DataError(f"The file has over {MAX_COLUMNS:,} columns. Keep those that you need.")
    if rows > MAX_ROWS + HEAD_ROWS:
        raise DataError(f"One upload holds at most {MAX_ROWS:,} rows. Send it in parts.")
    if max(rows * columns, cells) > most:
        raise DataError(f"The file has over {most:,} cells. Send fewer rows or columns.")


def check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise DataError(
            f"The file unpacks to over {MAX_UNPACKED_BYTES // 2**20} MiB. Send it in parts."
        )
