"""Excel workbooks."""

import io
import zipfile

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from volt_core.errors import DataError
from volt_core.reading.cells import Grid, columns_of
from volt_core.reading.layout import find_times
from volt_core.reading.limits import MAX_SLOW_CELLS, check_shape, check_unpacked
from volt_core.reading.options import ReadOptions
from volt_core.reading.report import Report, listing
from volt_core.reading.sheet_sizes import check_workbook, damaged


def workbook_grid(members: dict[str, bytes], options: ReadOptions, report: Report) -> Grid:
    """The sheet that was asked for, or the only visible one with dates."""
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
    grids, cells, size = {}, 0, 0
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
            # Many sheets can name one part, so they count together.
            cells += sum(map(len, grid.columns))
            size += sum(column.nbytes for column in grid.columns)
            check_shape(0, 0, cells=cells, most=MAX_SLOW_CELLS)
            check_unpacked(size)
            if find_times(grid.head(), options.time_column):
                grids[name] = grid
    except CalamineError as error:
        damaged(error)
    except BaseException as error:
        # A panic in the parser, whose class cannot be imported.
        if type(error).__name__ == "PanicException":
            damaged(error)
        raise
    if not grids:
        raise DataError("No sheet that was read has a column of dates. Add one, or set `sheet`.")
    if len(grids) > 1:
        raise DataError(f"Several sheets hold dates. Set `sheet` to one of {listing(list(grids))}.")
    report.sheet, grid = grids.popitem()
    return grid
