"""Turn text in any usual encoding into UTF-8."""

import codecs
import re
from itertools import islice

from charset_normalizer import from_bytes

from volt_core.errors import DataError
from volt_core.reading.report import Report
from volt_core.reading.vocabulary import is_time_name

# UTF-32's marks begin like UTF-16's, so they come first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WESTERN = "cp1252"
_CODE_PAGES = [_WESTERN, "cp1250", "cp1251", "cp1253", "cp850", "mac_roman", "cp932", "gb18030"]
_ASIAN = ["gb18030", "cp932", "cp949", "cp950", "cp874"]
_AROUND_NON_ASCII = re.compile(rb"[^\r\n]{0,30}[\x80-\xff][^\r\n]{0,200}")


def to_utf8(data: bytes, encoding: str | None, report: Report) -> bytes:
    """With no byte-order mark, and with \\n at the end of each line."""
    encoding = encoding or _marked(data)
    try:
        text = data.decode(encoding or "utf-8")
        data = text.encode()
    except UnicodeError:
        if encoding:
            raise DataError(
                f"The file is not valid {encoding} text. Set `encoding`, or save it as UTF-8."
            ) from None
        encoding = _code_page(data)
        data = data.decode(encoding, "replace").encode()
        report.warnings.append(
            f"The file is not UTF-8, and was read as {encoding}. "
            "If its names look wrong, set `encoding`."
        )
    except (LookupError, ValueError):
        raise DataError(f"Unknown `encoding` {encoding!r}. Use a name such as cp1252.") from None
    report.encoding = encoding or "utf-8"
    data = data.removeprefix(codecs.BOM_UTF8)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # In UTF-16 every other byte of digits and Latin letters is zero.
    even, odd = data[:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else None


def _code_page(data: bytes) -> str:
    found = islice(_AROUND_NON_ASCII.finditer(data[: 2**16]), 50)
    sample = b"\n".join(match[0] for match in found)
    # A few accents or currency signs are too little for statistics. Other scripts come in runs.
    if not re.search(rb"[\x80-\xff]{3}|[a-z][\x81-\x84\x8d-\x90\x9a\x9d-\x9f\xb3\xb9\xbf]", sample):
        return _WESTERN
    # A header is too short for statistics too, but only its own code page makes a name of it.
    for page in _ASIAN:
        words = re.findall(r"[^\0-\x7f]{2,}", sample.decode(page, "replace"))
        if any(is_time_name(word) for word in words if word.isalpha() or page == "cp874"):
            return page
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else _WESTERN
