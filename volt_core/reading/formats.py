"""Tell a file's format from its bytes. Its name is never trusted."""

import re
from functools import partial

from volt_core.errors import DataError
from volt_core.reading import archives
from volt_core.reading.cells import Grid, column_of
from volt_core.reading.delimited import delimited_grid
from volt_core.reading.documents import json_grid
from volt_core.reading.encoding import to_utf8
from volt_core.reading.epw import epw_grid, is_epw
from volt_core.reading.limits import check_unpacked
from volt_core.reading.options import ReadOptions
from volt_core.reading.parquet import parquet_grid
from volt_core.reading.report import Report
from volt_core.reading.spelling import is_date
from volt_core.reading.uscrn import is_uscrn, uscrn_grid
from volt_core.reading.workbook import other_workbook_grid, workbook_grid

_XLS = b"\xd0\xcf\x11\xe0"
_ZIPPED_WORKBOOKS = {"content.xml": "ods", "xl/workbook.bin": "xlsb"}
_UNREAD = {
    b"%PDF": "a PDF",
    b"\x89HDF": "HDF5 or NetCDF",
    b"\xfd7zXZ": "packed with xz",
    b"BZh9": "packed with bzip2",
    b"7z\xbc\xaf": "packed with 7-Zip",
    archives.GZIP: "packed twice",
}


def load_grid(
    data: bytes,
    options: ReadOptions,
    report: Report,
    *,
    packed: bool = False,
    lone_column: bool = False,
    undated: bool = False,
) -> Grid:
    """With `lone_column`, text may hold nothing but times, so a space separates no cells.

    An `undated` table has no times by which to tell its separator or its sheet.
    """
    unpack = partial(
        load_grid,
        options=options,
        report=report,
        packed=True,
        lone_column=lone_column,
        undated=undated,
    )
    check_unpacked(len(data))
    if data.startswith(archives.GZIP) and not packed:
        return unpack(archives.gunzip(data))
    if data.startswith(archives.ZIP):
        members = archives.unzip(data)
        if "xl/workbook.xml" in members:
            report.format = "xlsx"
            return workbook_grid(members, options, report, undated)
        for part, name in _ZIPPED_WORKBOOKS.items():
            if part in members:
                report.format = name
                return other_workbook_grid(data, options, report, undated)
        if packed:
            raise DataError("The file is packed twice. Send the file inside it.")
        return unpack(archives.only_member(members))
    if data.startswith(_XLS):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise DataError("The workbook has a password. Save it without one.")
        report.format = "xls"
        return other_workbook_grid(data, options, report, undated)
    if data.startswith(b"PAR1"):
        report.format = "parquet"
        return parquet_grid(data)
    for mark, what in _UNREAD.items():
        if data.startswith(mark):
            raise DataError(f"The file is {what}. Save the data as CSV or xlsx.")
    data = to_utf8(data, options.encoding, report)
    if not data or data.isspace():
        raise DataError("The file is empty. Send at least one time and its value.")
    if re.match(rb'\s*(\{|\[\s*([\[\]{"\d]|$))', data):
        report.format = "json"
        return json_grid(data, options.decimal)
    if is_uscrn(data):
        report.format = "uscrn"
        return uscrn_grid(data, report)
    if is_epw(data):
        report.format = "epw"
        return epw_grid(delimited_grid(data, report), report)
    if lone_column:
        lines = data.decode().splitlines()
        if not re.search(rb"[,;|\t]", data) or all(
            map(_is_one_date, filter(None, lines[1:9] or lines))
        ):
            return Grid([column_of(line.strip('"') for line in lines)])
    return delimited_grid(data, report, undated)


def _is_one_date(line: str) -> bool:
    """Such as `May 2, 2024`, whose comma separates no cells."""
    return line.count(",") == 1 and line[0].isalpha() and is_date(line)
