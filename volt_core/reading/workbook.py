"""Excel and OpenDocument workbooks."""

import io
import json
import subprocess
import sys
import zipfile
from collections.abc import Iterable
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from volt_core.errors import DataError
from volt_core.reading import limits, workbook_process
from volt_core.reading.cells import Grid, columns_of
from volt_core.reading.layout import find_times
from volt_core.reading.limits import MAX_SLOW_CELLS, check_shape, check_unpacked
from volt_core.reading.options import ReadOptions
from volt_core.reading.report import Report, listing
from volt_core.reading.reshaping import with_parts_joined
from volt_core.reading.sheet_sizes import check_workbook, damaged


def workbook_grid(
    members: dict[str, bytes], options: ReadOptions, report: Report, undated: bool
) -> Grid:
    """An xlsx file, which is measured and then parsed in this process."""
    # Without the others, the parser cannot take it for another format, which was not measured.
    parts = {
        name: content
        for name, content in members.items()
        if name.lower().endswith((".xml", ".rels")) and name.lower() != "content.xml"
    }
    check_workbook(parts)
    # Packed again, so that the parser sees exactly the bytes that were measured.
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    packed.seek(0)
    try:
        book = CalamineWorkbook.from_filelike(packed)
        visible = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        sheets = (
            (name, book.get_sheet_by_name(name).to_python(skip_empty_area=False))
            for name in ([options.sheet] if options.sheet else visible)
        )
        return _chosen_sheet(book.sheet_names, sheets, options, report, undated)
    except CalamineError as error:
        damaged(error)
    except BaseException as error:
        # A panic in the parser, whose class cannot be imported.
        if type(error).__name__ == "PanicException":
            damaged(error)
        raise


def other_workbook_grid(data: bytes, options: ReadOptions, report: Report, undated: bool) -> Grid:
    """An xls, xlsb or OpenDocument file, which is parsed in a process with limited memory."""
    memory, wanted = (
        limits.MAX_WORKBOOK_MEMORY,
        (options.sheet or "")[:200].encode(errors="replace"),
    )
    # -P keeps the program's neighbours, such as numbers.py, off its path.
    program = [sys.executable, "-P", workbook_process.__file__]
    try:
        done = subprocess.run(
            [*program, str(memory), str(MAX_SLOW_CELLS), wanted.hex()],
            input=data,
            capture_output=True,
            timeout=limits.MAX_WORKBOOK_SECONDS,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise DataError("The workbook takes too long to open. Save the data as CSV.") from None
    if done.returncode and b"memory" in done.stderr.lower():
        raise DataError(
            f"The workbook needs over {memory // 2**20:,} MiB to open. "
            "Send fewer rows or columns, or save the data as CSV."
        )
    if done.returncode:
        raise DataError(
            "The file is damaged, has a password or is no workbook. Save the data as CSV or xlsx."
        )
    names, sheets = json.loads(done.stdout, object_hook=workbook_process.decode)
    cells = sum(height * width for _, height, width, _ in sheets)
    for _, height, width, _ in sheets:
        check_shape(height, width, cells=cells, most=MAX_SLOW_CELLS)
    return _chosen_sheet(
        names, ((name, rows) for name, *_, rows in sheets), options, report, undated
    )


def _chosen_sheet(
    names: list[str],
    sheets: Iterable[tuple[str, list[Any]]],
    options: ReadOptions,
    report: Report,
    undated: bool,
) -> Grid:
    """The sheet that was asked for, or the only visible one with dates or, if `undated`, cells."""
    if options.sheet is not None and options.sheet not in names:
        raise DataError(
            f"There is no sheet {options.sheet!r}. Set `sheet` to one of {listing(names)}."
        )
    grids, cells, size = {}, 0, 0
    for name, rows in sheets:
        grid = Grid(columns_of(rows, options.decimal))
        # Many sheets can name one part, so they count together.
        cells += sum(map(len, grid.columns))
        size += sum(column.nbytes for column in grid.columns)
        check_shape(0, 0, cells=cells, most=MAX_SLOW_CELLS)
        check_unpacked(size)
        if rows if undated else find_times(with_parts_joined(grid).head(), options.time_column):
            grids[name] = grid
    if undated and len(grids) != 1:
        raise DataError(f"{len(grids)} sheets hold data. Set `sheet` to one of {listing(names)}.")
    if not grids:
        raise DataError("No sheet that was read has a column of dates. Add one, or set `sheet`.")
    if len(grids) > 1:
        raise DataError(f"Several sheets hold dates. Set `sheet` to one of {listing(list(grids))}.")
    report.sheet, grid = grids.popitem()
    return grid
