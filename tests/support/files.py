"""Small files, and the calls that the reader's tests share."""

import io
import re
import zipfile

import openpyxl
import pytest
import xlwt

from volt_core.data.times import format_times
from volt_core.errors import DataError
from volt_core.reading.files import SeriesFile
from volt_core.reading.options import ReadOptions


def opened(content, kind="stock", **options):
    data = content.encode() if isinstance(content, str) else content
    return SeriesFile(data, kind, ReadOptions(**options))


def read(content, kind="stock", **options):
    return opened(content, kind, **options).one()


def rows(content, kind="stock", **options):
    return pairs(read(content, kind, **options))


def pairs(reading):
    values = [None if value != value else value for value in reading.series.values]
    return list(zip(format_times(reading.series.index), values, strict=True))


def refusal(content, kind="stock", **options):
    with pytest.raises(DataError) as caught:
        read(content, kind, **options)
    return str(caught.value)


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append(line)
    book.save(file)
    return file.getvalue()


def old_workbook(**sheets):
    book, file = xlwt.Workbook(), io.BytesIO()
    dated = xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm")
    for name, lines in sheets.items():
        sheet = book.add_sheet(name)
        for row, line in enumerate(lines):
            for column, cell in enumerate(line):
                sheet.write(row, column, cell, *[dated] * hasattr(cell, "year"))
    book.save(file)
    return file.getvalue()


def open_document(table_rows):
    content = (
        "<office:document-content><office:body><office:spreadsheet>"
        f'<table:table table:name="Data">{table_rows}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": content,
        }
    )


def parts_of(book):
    with zipfile.ZipFile(io.BytesIO(book)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def with_shared_strings(book):
    """As Excel writes texts. openpyxl puts them in the cells."""
    strings = []

    def share(cell):
        strings.append(b"<si>%b</si>" % cell[1])
        return b't="s"><v>%d</v>' % (len(strings) - 1)

    inline = re.compile(rb't="inlineStr"><is>(.*?)</is>')
    parts = {name: inline.sub(share, content) for name, content in parts_of(book).items()}
    assert strings
    table = b'<sst uniqueCount="%d">%b</sst>' % (len(strings), b"".join(strings))
    return zipped(parts | {"xl/sharedStrings.xml": table})


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def uscrn_line(clock, wind, flag=0):
    return (
        f"03047 20240301 {clock} 20240229 1800  2.623 -102.80   31.62    10.0     0.0      0 0"
        f"     9.0 C 0    40 0 -99.000 -9999.0  1000 0 {wind:6.2f} {flag}\n"
    )
