"""Excel workbooks."""

import io
import re
import zipfile

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from app.reading.cells import Grid, columns_of
from app.reading.layout import find_times
from app.reading.limits import check_shape
from app.reading.options import ReadOptions
from app.reading.report import Report, listing
from volt_core.errors import DataError


def workbook_grid(members: dict[str, bytes], options: ReadOptions, report: Report) -> Grid:
    """The sheet that was asked for, or the only visible one with dates."""
    # Packed again, so that the parser sees exactly the bytes that were measured.
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in members.items():
            if b"sheetData" in content:
                _check_extent(content)
            archive.writestr(name, content)
    packed.seek(0)
    grids = {}
    try:
        book = CalamineWorkbook.from_filelike(packed)
        if options.sheet is not None and options.sheet not in book.sheet_names:
            raise DataError(
                f"There is no sheet {options.sheet!r}. "
                f"Set `sheet` to one of {listing(book.sheet_names)}."
            )
        visible = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        for name in [options.sheet] if options.sheet else visible:
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            grid = Grid(columns_of(rows, options.decimal))
            if find_times(grid.head(), options.time_column):
                grids[name] = grid
    except CalamineError as error:
        raise DataError(f"The workbook is damaged ({str(error)[:100]}). Save it again.") from None
    if not grids:
        raise DataError("No sheet that was read has a column of dates. Add one, or set `sheet`.")
    if len(grids) > 1:
        raise DataError(f"Several sheets hold dates. Set `sheet` to one of {listing(list(grids))}.")
    report.sheet, grid = grids.popitem()
    return grid


def _check_extent(sheet: bytes) -> None:
    """The parser allocates the whole rectangle, even for two cells in far corners."""
    letters = set(re.findall(rb"""\sr\s*=\s*["']([A-Za-z]{1,9})""", sheet))
    numbers = re.finditer(rb"""\sr\s*=\s*["'][A-Za-z]*(\d{1,18})""", sheet)
    columns = (
        sum(26**place * (letter - 64) for place, letter in enumerate(name.upper()[::-1]))
        for name in letters
    )
    check_shape(max((int(found[1]) for found in numbers), default=0), max(columns, default=0))
