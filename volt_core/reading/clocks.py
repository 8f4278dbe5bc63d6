"""Times of day that stand in columns of their own."""

import re

import pyarrow as pa
import pyarrow.compute as pc

from volt_core.reading.cells import column_of, distinct, matches
from volt_core.reading.header import Heading, Row
from volt_core.reading.spelling import YEAR_AND_DAY, is_date, parse_clock
from volt_core.reading.vocabulary import CLOCK_NAMES, MINUTE_NAMES, plain

_HALF_DAY = r"(?i)^[ap]\.?m\.?$"
# 9.30 is half past nine, but beside 9.5 it would be a decimal.
_DECIMAL_HOUR = r"^\d\d?[.,]\d$"


def clock_columns(body: list[Row], names: list[Heading], time: int) -> list[int]:
    """The column of times or hours, and then any of minutes, and of AM or PM."""
    dated = [row for row in body if is_date(row[time]) or re.match(YEAR_AND_DAY, row[time])]
    clock = _clock_column(dated, names, time)
    if clock is None:
        return []
    found = [clock]
    # Beside Max, Min is the lowest value.
    has_maximum = {"min", "max"} <= {plain(heading.name) for heading in names}
    for number in range(clock + 1, min(clock + 3, len(names))):
        after_hours = len(found) == 1 and all(re.fullmatch(r"\d?\d?", row[clock]) for row in dated)
        is_minute = after_hours and not has_maximum and _is_named(names[number], MINUTE_NAMES)
        if not is_minute and not all(re.match(_HALF_DAY, row[number]) for row in dated):
            break
        found.append(number)
    return found


def joined_clock(columns: list[pa.Array]) -> pa.Array:
    clocks, *others = columns
    if matches(clocks, _DECIMAL_HOUR).any():
        texts, which = distinct(clocks)
        clocks = column_of(map(_from_decimal_hours, texts)).take(which)
    for cells in others:
        if matches(cells, _HALF_DAY).any():
            joined = pc.binary_join_element_wise(clocks, cells, " ")
        else:
            joined = pc.binary_join_element_wise(clocks, pc.utf8_lpad(cells, 2, "0"), ":")
        clocks = pc.if_else(pc.equal(cells, ""), clocks, joined)
    # In a column of HHMM that lost its zeros, 5 is five past midnight and not five o'clock.
    if matches(clocks, r"^\d{3,6}$").any():
        padded = pc.utf8_lpad(clocks, 6 if matches(clocks, r"^\d{5,6}$").any() else 4, "0")
        return pc.if_else(pc.equal(clocks, ""), clocks, padded)
    return clocks


def _from_decimal_hours(text: str) -> str:
    if not re.fullmatch(r"\d\d?([.,]\d+)?", text):
        return text
    return "{}:{:02}".format(*divmod(round(60 * float(text.replace(",", "."))), 60))


def _are_compact(cells: list[str]) -> bool:
    return all(re.fullmatch(r"[0-2]\d[0-5]\d(00)?", cell) for cell in cells)


def _is_named(heading: Heading, names: frozenset[str]) -> bool:
    return any(plain(part) in names for part in heading.parts[:1])


def _clock_column(dated: list[Row], names: list[Heading], time: int) -> int | None:
    if any(re.search(r"[1-9]\d?:\d\d|:[1-9]|:0[1-9]", row[time]) for row in dated):
        return None
    several_a_day = len({row[time] for row in dated}) < len(dated)
    for number, heading in enumerate(names):
        cells = [row[number] for row in dated if row[number]]
        if number == time or not cells:
            continue
        if _is_named(heading, CLOCK_NAMES):
            # HR is also a ticker, and its price of 21.35 is no time of day.
            is_span = re.match(r"\d\d?(:\d\d)? ?[-\u2013] ?\d", cells[0])
            is_clock = is_span or parse_clock(cells[0]) or re.match(_DECIMAL_HOUR, cells[0])
            if is_clock and (several_a_day or not re.match(r"\d+[.,]", cells[0])):
                return number
        elif (abs(number - time) == 1 and re.match(r"\d\d?:\d\d|\d{4} UTC", cells[0])) or (
            number == time + 1 and several_a_day and not heading.parts and _are_compact(cells)
        ):
            return number
    return None
