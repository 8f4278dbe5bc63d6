"""CSV and its relatives: find the separator, and split the lines."""

import csv
import io
import re
from collections import Counter
from itertools import islice, pairwise

import numpy as np
import pyarrow as pa
import pyarrow.csv

from volt_core.errors import DataError
from volt_core.reading.cells import BLANKS, Grid, columns_of, matches, trimmed
from volt_core.reading.limits import HEAD_ROWS, MAX_COLUMNS, check_shape
from volt_core.reading.report import Report
from volt_core.reading.spelling import is_date
from volt_core.reading.stamps import BARE_NUMBER
from volt_core.reading.vocabulary import is_time_name

_SAMPLE_BYTES = 2**20


def delimited_grid(data: bytes, report: Report, undated: bool = False) -> Grid:
    if b"\0" in (data := data.rstrip(b"\0")):
        raise DataError("The file holds NUL bytes, so it is damaged or not text. Save it as CSV.")
    if re.match(rb"\s*<(!doctype|html|\?xml|table)", data[:200], re.IGNORECASE):
        raise DataError("The file is a web page or XML, not a table. Download the data as CSV.")
    lines = data.count(b"\n") + 1
    check_shape(lines, 1)
    data = _unwrapped(data)
    try:
        separator = report.separator = (_commonest_separator if undated else _separator)(data)
        if separator == " ":
            data = _with_clocks_attached(_single_spaced(_with_counts_named(data)))
        check_shape(lines, 1, cells=data.count(separator.encode()))
        if separator != " " and b' "' in data[:_SAMPLE_BYTES]:
            data = re.sub(re.escape(separator.encode()) + b' +"', f'{separator}"'.encode(), data)
        head = _head(data, separator, HEAD_ROWS)
        widest = max(map(len, head), default=1)
        check_shape(lines, widest)
        widths = Counter(len(row) for row in head if len(row) > 1) or Counter([1])
        grid = _split(data, separator, widths.most_common(1)[0][0], widest)
    except (csv.Error, pa.ArrowInvalid) as error:
        raise DataError(
            f"The file is not valid CSV ({str(error)[:100]}). Look for a quote that never closes."
        ) from None
    if b'"' in data and len(grid.columns[0]) < lines - data.endswith(b"\n"):
        _check_quotes(grid.columns, separator)
    return grid


def _unwrapped(data: bytes) -> bytes:
    """Undo what spreadsheets do: ="text" to keep it text, and quotes around whole lines."""
    lines = data[:_SAMPLE_BYTES].split(b"\n", 10)[:10]
    if all(map(_is_wrapped, filter(None, lines))):
        data = re.sub(rb'(?m)^"|"$', b"", data).replace(b'""', b'"')
    if any(b'="' in line for line in lines):
        data = re.sub(rb'(?m)(^|[,;\t])=(?="[^"\n]+")', rb"\1", data)
    return data


def _is_wrapped(line: bytes) -> bool:
    # Possessive, or a long line that fails to match would take quadratic time.
    return bool(re.fullmatch(rb'"(?:[^"]++|"")*+"', line) and re.search(rb"[,;\t]", line))


def _single_spaced(data: bytes) -> bytes:
    data = data.replace(b"\t", b" ")
    while b"  " in data:
        data = data.replace(b"  ", b" ")
    return data.replace(b"\n ", b"\n").replace(b" \n", b"\n").strip(b" ")


def _with_counts_named(data: bytes) -> bytes:
    """In aligned text, a mean may be followed by its count, over which the header is blank."""
    lines = filter(bytes.strip, data[:_SAMPLE_BYTES].split(b"\n", HEAD_ROWS)[:HEAD_ROWS])
    for header, row in pairwise(lines):
        cells = list(islice(re.finditer(rb"\S+", row), MAX_COLUMNS))
        if not any(is_date(cell[0].decode(errors="ignore")) for cell in cells[:12]):
            continue
        names = header.split()
        counts = [
            n
            for n, (mean, cell) in enumerate(pairwise(cells), 1)
            if b"." in mean[0]
            and re.fullmatch(rb"\d\d?", cell[0])
            and not header[cell.start() : cell.end()].strip()
        ]
        if not counts or len(names) + len(counts) != len(cells):
            break
        for n in counts:
            names.insert(n, b"column_%d" % (n + 1))
        return data.replace(header, b" ".join(names))
    return data


def _with_clocks_attached(data: bytes) -> bytes:
    """Under one name for both, the space between a date and its time separates no cells."""
    for names, row in pairwise(filter(None, _head(data, " ", HEAD_ROWS))):
        if len(row) > 1 and is_date(row[0]):
            one_name = len(names) == len(row) - 1 and not any(map(is_time_name, names[1:2]))
            if one_name and is_time_name(names[0]):
                return re.sub(rb"(?m)^(\S+) (?=\d\d?:\d\d)", rb"\1T", data)
            break
    return data


def _head(data: bytes, separator: str, count: int) -> list[list[str]]:
    text = io.StringIO(data[:_SAMPLE_BYTES].decode(errors="ignore"))
    return list(islice(csv.reader(text, delimiter=separator, skipinitialspace=True), count))


def _commonest_separator(data: bytes) -> str:
    """The one that splits most rows. A comma loses a tie, since it may be a decimal mark."""
    split = {each: sum(len(row) > 1 for row in _head(data, each, HEAD_ROWS)) for each in "\t;|,"}
    return max(split, key=lambda each: split[each]) if any(split.values()) else " "


def _separator(data: bytes) -> str:
    """The one that most often leaves a date in a cell of its own, or else a long number."""

    def score(separator: str) -> tuple[int, int, int]:
        rows = [row[:MAX_COLUMNS] for row in _head(data, separator, HEAD_ROWS) if len(row) > 1]
        cells = [[cell.strip(BLANKS) for cell in row[:12] + row[12:][-2:]] for row in rows]
        dated = sum(any(map(is_date, row)) for row in cells)
        return dated, sum(bool(re.match(BARE_NUMBER, row[0])) for row in cells), len(rows)

    # In `20240301 12,5` the comma is a decimal mark, and does not follow the hour 12.
    lines = [line for line in data[:4000].split(b"\n")[:50] if b"," in line]
    if lines and all(re.fullmatch(rb" *[-\d]+( +-?\d+(,\d*)?)+ *", line) for line in lines):
        return " "
    scores = {each: score(each) for each in "\t;|," if each.encode() in data[:_SAMPLE_BYTES]}
    best = max(scores, key=lambda each: scores[each], default=",")
    found = scores.get(best, (0, 0, 0))
    return " " if not any(found[:2]) and score(" ")[:2] > (0, 0) else best


def _split(data: bytes, separator: str, usual: int, widest: int) -> Grid:
    """Arrow reads the rows of the usual width. The others are put back in their places."""
    odd: dict[int, str] = {}

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        odd[row.number] = row.text
        return "skip"

    names = [str(number) for number in range(usual)]
    table = pyarrow.csv.read_csv(
        pa.BufferReader(data if data.endswith(b"\n") else data + b"\n"),
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=2**22),
        pyarrow.csv.ParseOptions(
            delimiter=separator,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=set_aside,
        ),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
    )
    columns = [trimmed(column) for column in table.columns]
    if not odd:
        return Grid(columns)
    rows = [next(csv.reader([text], delimiter=separator), []) for text in odd.values()]
    # One column past the head's widest row is enough to show that a row has too many cells.
    extra = columns_of([[*row[:widest], "".join(row[widest:])] for row in rows])
    is_odd = np.zeros(len(table) + len(odd), bool)
    is_odd[np.fromiter(odd, int) - 1] = True
    order = np.where(is_odd, len(table) + is_odd.cumsum(), (~is_odd).cumsum()) - 1
    width = max(usual, len(extra))
    columns += [pa.repeat("", len(table))] * (width - usual)
    extra += [pa.repeat("", len(odd))] * (width - len(extra))
    return Grid(
        [pa.concat_arrays(pair).take(order) for pair in zip(columns, extra, strict=True)],
        widths=np.r_[np.full(len(table), usual), list(map(len, rows))][order],
    )


def _check_quotes(columns: list[pa.Array], separator: str) -> None:
    """A quote that never closes would swallow the rows below it."""
    mark = f"\\x{ord(separator):02x}"
    for column in columns:
        swallowed = matches(
            column, rf"\n[^\n]*(\d{{4}}[^\n]*{mark}|{mark}[^\n]*\d{{4}}|/\d\d{mark})"
        )
        if swallowed.any():
            raise DataError(
                f"Row {swallowed.argmax() + 1} opens a quote that swallows the rows below it. "
                "Close or remove it."
            )
