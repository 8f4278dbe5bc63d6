"""Measure a workbook before it is parsed.

The parser allocates a sheet's whole rectangle, even for two cells in far corners, and copies a
shared string into each cell that uses it. If that fails, it ends the process.
"""

import re
from array import array
from collections.abc import Callable
from typing import NoReturn
from xml.parsers import expat

from volt_core.errors import DataError
from volt_core.reading.limits import MAX_SLOW_CELLS, check_shape, check_unpacked

_REFERENCE = re.compile(r"([A-Za-z]{0,9})([0-9]{1,18})")


def check_workbook(parts: dict[str, bytes]) -> None:
    sheets = _Sheets(sum(map(len, parts.values())))
    shared = [
        content
        for name, content in parts.items()
        if name.lower().endswith("sharedstrings.xml") or re.search(rb"[<:]sst\b", content[:1000])
    ]
    if len(shared) > 1:
        damaged("it has several tables of strings")
    if shared:
        sheets.lengths = _string_lengths(shared[0])
    for content in parts.values():
        if b"sheetData" in content:
            sheets.measure(content)


def damaged(cause: object) -> NoReturn:
    raise DataError(f"The workbook is damaged ({str(cause)[:100]}). Save it again.") from None


def _string_lengths(table: bytes) -> "array[int]":
    lengths, inside = array("q"), False

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal inside
        # The parser reserves room for as many as the table says that it has.
        if _number(attributes.get("uniqueCount", "")) > MAX_SLOW_CELLS:
            damaged("it claims too many strings")
        if _local(tag) == "si":
            if inside:
                damaged("a string is inside another")
            inside = True
            lengths.append(0)
            check_shape(1, 1, cells=len(lengths), most=MAX_SLOW_CELLS)

    def end(tag: str) -> None:
        nonlocal inside
        inside = inside and _local(tag) != "si"

    def text(characters: str) -> None:
        if inside:
            lengths[-1] += len(characters.encode())

    _parse(table, start, end, text)
    return lengths


class _Sheets:
    def __init__(self, unpacked: int) -> None:
        self.unpacked = unpacked
        self.lengths = array("q")
        self._column_numbers: dict[str, int] = {}

    def measure(self, sheet: bytes) -> None:
        self._row = self._column = self._rows = self._columns = self._cells = 0
        # The text of the cell in hand, if it is the number of a shared string.
        self._index: str | None = None
        self._is_shared = False
        _parse(sheet, self._start, self._end, self._text)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = _local(tag)
        if tag == "row":
            self._row, self._column = _number(attributes.get("r", "")) or self._row + 1, 0
        elif tag == "c":
            self._is_shared = attributes.get("t") == "s"
            self._place(attributes.get("r"))
        elif tag == "v" and self._is_shared:
            self._index = ""

    def _place(self, reference: str | None) -> None:
        """A cell without a reference follows the one before it."""
        row, self._column = max(self._row, 1), self._column + 1
        if reference is not None:
            letters, digits = (_REFERENCE.fullmatch(reference) or damaged(reference)).groups()
            row, self._column = int(digits), self._column_number(letters)
        self._cells += 1
        if row > self._rows or self._column > self._columns or self._cells > MAX_SLOW_CELLS:
            self._rows, self._columns = max(self._rows, row), max(self._columns, self._column)
            check_shape(self._rows, self._columns, cells=self._cells, most=MAX_SLOW_CELLS)

    def _column_number(self, letters: str) -> int:
        if letters not in self._column_numbers:
            places = enumerate(letters.upper().encode()[::-1])
            self._column_numbers[letters] = sum(26**place * (code - 64) for place, code in places)
        return self._column_numbers[letters]

    def _text(self, characters: str) -> None:
        if self._index is not None:
            self._index += characters[:20]
            self._index = self._index[:20]

    def _end(self, tag: str) -> None:
        if self._index is not None:
            if not self._index.isdigit() or _number(self._index) >= len(self.lengths):
                damaged("a cell names a string that is not there")
            self.unpacked += self.lengths[_number(self._index)]
            self._index = None
            check_unpacked(self.unpacked)


def _parse(
    content: bytes,
    start: Callable[[str, dict[str, str]], None],
    end: Callable[[str], None],
    text: Callable[[str], None],
) -> None:
    parser = expat.ParserCreate("utf-8")
    parser.StartDoctypeDeclHandler = lambda *_: damaged("it has a DOCTYPE")
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.buffer_text = text, True
    try:
        parser.Parse(content, True)
    except expat.ExpatError as error:
        damaged(error)


def _local(tag: str) -> str:
    return tag.rpartition(":")[2]


def _number(text: str) -> int:
    """0 for what is none."""
    return int(text.lstrip("+0")[:20] or 0) if re.fullmatch(r"\+?[0-9]+", text) else 0
