"""A column of numbers, with its decimal mark, currency sign and missing markers."""

import re
from collections import Counter
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from volt_core.data.kinds import Kind
from volt_core.errors import DataError
from volt_core.reading.cells import distinct, mask, matches, shown
from volt_core.reading.options import ReadOptions
from volt_core.reading.report import Report, listing
from volt_core.reading.sentinels import find_sentinels
from volt_core.reading.uscrn import FLAGGED

MISSING = (
    r"(?i)^(|[-\x{2013}\x{2014}.?*/:]+|null|none|nil|[-+]?nan|nat|<na>|\\N|missing|mm?|mq|no data"
    r"|nd|nc|#?n[/.]?[adv]\.?|n\. ?[av]\.|k\. ?a\.|s/d|#n/a n/a|#n/b|#\S+[!?]"
    rf"|\p{{Sc}} *-|- *\p{{Sc}}|{FLAGGED})$"
)
_UNIT = (
    r"(?:[A-Z]{0,2}\p{Sc}(?:US)?|[A-Z]{3})(?:/[kM]Wh)?|GBp|p|kr\.?|zł|Kč|Ft|Fr\.|lei"
    r"|m/s|km/h|mph|kts?|kn|pts|%"
)
_SPACES = r"[\s\x{a0}\x{2009}\x{202f}'\x{2019}]"
_NUMBER_LIKE = re.compile(r"[^\d]{0,5}\d[\d.,\s'\u2019]*([eE][-+]?\d+)?[^\d]{0,5}(/[kM]Wh)?")


def is_number(text: str) -> bool:
    """Roughly: enough to tell a column of values from one of words."""
    return len(text) < 60 and _NUMBER_LIKE.fullmatch(text) is not None


def _grammar(decimal: str) -> str:
    point, group = (r"\.", "[, ]") if decimal == "." else (",", "[. ]")
    whole = rf"\d+|[1-9]\d{{0,2}}({group}\d{{3}})+|[1-9]\d?(,\d\d)+,\d{{3}}"
    return rf"^[-+]?(({whole})({point}\d*)?|{point}\d+)([eE][-+]?\d+)?$"


def is_missing(cells: pa.Array, options: ReadOptions) -> np.ndarray:
    missing = matches(cells, MISSING)
    if not options.missing:
        return missing
    markers = pa.array([marker.strip() for marker in options.missing.split("|")])
    return missing | mask(pc.is_in(cells, markers))


def parse_numbers(
    cells: pa.Array,
    rows: np.ndarray,
    kind: Kind,
    options: ReadOptions,
    report: Report,
    neighbours: pa.Array,
) -> np.ndarray:
    """NaN where missing. `neighbours` are other cells of the file, which may show its decimal."""
    missing = is_missing(cells, options)
    numbers = np.full(len(cells), np.nan)
    numbers[~missing] = strict_numbers(
        cells.filter(~missing), rows[~missing], options, report, neighbours
    )

    sentinel = find_sentinels(numbers, kind)
    if kind != "generic":
        if (possible := sentinel & (numbers > 0) & (numbers < 100)).any():
            report.warnings.append(
                f"Row {rows[possible.argmax()]}: {shown(cells, possible.argmax())} does not fit "
                f"the values around it, and was read as a gap ({possible.sum():,} in all)."
            )
        numbers[sentinel] = np.nan
    elif (suspect := sentinel & (numbers <= -999)).any():
        report.warnings.append(
            f"Row {rows[suspect.argmax()]}: {shown(cells, suspect.argmax())} was kept as a value. "
            "If it marks a gap, name it in `missing`."
        )
    markers, which = distinct(cells.filter(np.isnan(numbers)))
    counts = Counter(dict(zip(markers, np.bincount(which).tolist(), strict=True)))
    report.missing = dict(counts.most_common(20))
    return numbers


def lenient_numbers(cells: pa.Array, decimal: str) -> np.ndarray:
    """NaN for whatever is not a number, in a column that must never refuse its file."""
    if decimal == ".":
        with suppress(pa.ArrowInvalid):
            return cells.cast(pa.float64()).to_numpy()
    numbers = np.full(len(cells), np.nan)
    with suppress(DataError):
        bare = _without_units(cells)
        fits = matches(bare, _grammar(decimal))
        numbers[fits] = _as_floats(bare.filter(fits), decimal)
    return numbers


def strict_numbers(
    cells: pa.Array, rows: np.ndarray, options: ReadOptions, report: Report, neighbours: pa.Array
) -> np.ndarray:
    """Every cell must be a number."""
    if options.decimal == "." or (options.decimal is None and report.separator != ";"):
        with suppress(pa.ArrowInvalid):
            numbers = cells.cast(pa.float64()).to_numpy()
            if np.isfinite(numbers).all() and (options.decimal or not _shows(neighbours, ",")):
                report.decimal = "."
                return numbers
    bare = _without_units(cells)
    fits = {mark: matches(bare, _grammar(mark)) for mark in ".,"}
    decimal: str = options.decimal or ("," if fits[","].sum() > fits["."].sum() else ".")
    if not fits[decimal].all():
        first = fits[decimal].argmin()
        other = fits["," if decimal == "." else "."][first]
        cause = f"a number with the `decimal` mark {decimal!r}" if other else "a finite number"
        raise DataError(
            f"Row {rows[first]}: {shown(cells, first)} is not {cause}. "
            "Correct it, or name it in `missing` if it marks a gap."
        )
    doubtful = matches(bare, "[.,]") if fits["."].all() and fits[","].all() else np.zeros(0, bool)
    if not options.decimal and doubtful.any():
        first = doubtful.argmax()
        mark = "," if "," in bare[int(first)].as_py() else "."
        decimal = _settle(mark, f"Row {rows[first]}: {shown(cells, first)}", report, neighbours)
    report.decimal = decimal
    return _as_floats(bare, decimal)


def _as_floats(bare: pa.Array, decimal: str) -> np.ndarray:
    for group in (" ", "," if decimal == "." else "."):
        bare = pc.replace_substring(bare, group, "")
    try:
        return pc.replace_substring(bare, ",", ".").cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid as error:
        raise DataError(f"A value is not a number: {str(error)[:100]}. Correct it.") from None


def _settle(mark: str, place: str, report: Report, neighbours: pa.Array) -> str:
    """Every number is like 1,234 or 1.234, so the rest of the file has to decide."""
    seen = [each for each in ".," if _shows(neighbours, each)]
    if len(seen) == 1 and report.format == "csv":
        return seen[0]
    doubt = f"{place} may have a decimal mark or a thousands separator."
    if (mark == ",") != (report.separator == ";"):
        raise DataError(f"{doubt} Set `decimal` to '.' or ','.")
    if mark == ",":
        report.warnings.append(f"{doubt} It was read as a decimal comma. If not, set `decimal`.")
    return mark


def _shows(cells: pa.Array, decimal: str) -> bool:
    other = "," if decimal == "." else "."
    return bool((matches(cells, _grammar(decimal)) & ~matches(cells, _grammar(other))).any())


def _without_units(cells: pa.Array) -> pa.Array:
    if not matches(cells, r"[^-+\d.,eE]|\d-$").any():
        return cells
    signs = pc.unique(pc.utf8_trim(cells, "0123456789.,+-\u2212() \xa0\u202f'\u2019"))
    units = signs.filter(matches(signs, f"^({_UNIT})$")).to_pylist()
    if len(units) > 1:
        raise DataError(f"The values mix the units {listing(units)}. Convert them to one.")
    for pattern, replacement in (
        (r"\x{2212}|\x{2013}", "-"),
        (r"^\((.*)\)$", r"-\1"),
        (rf"^'?([-+]?)(?:(?:{_UNIT}){_SPACES}*)?", r"\1"),
        (rf"{_SPACES}*(?:{_UNIT})$", ""),
        (_SPACES, " "),
        (r"^([\d., ]+)-$", r"-\1"),
    ):
        cells = pc.replace_substring_regex(cells, pattern, replacement)
    return cells
