"""One date or one time of day, however it is spelled."""

import re
from datetime import date, timedelta
from functools import cache
from typing import NamedTuple

from babel.dates import get_day_names, get_month_names

from volt_core.reading.vocabulary import folded

_LANGUAGES = "en de de_AT fr es it pt nl pl sv da nb fi cs ro hu tr el ru"
_FILLERS = frozenset(
    {"st", "nd", "rd", "th", "er", "o", "de", "del", "of", "the", "den", "r", "\u0433"}
)
# In hours. CST, BST and IST each name several zones, so they are left to the user.
_ZONES = {
    **dict.fromkeys(["Z", "UTC", "GMT", "UT", "WET"], 0),
    **dict.fromkeys(["CET", "MEZ", "WEST"], 1),
    **dict.fromkeys(["CEST", "MESZ", "EET"], 2),
    **{"EEST": 3, "JST": 9, "BRT": -3, "EDT": -4, "EST": -5, "CDT": -5},
    **{"MDT": -6, "MST": -7, "PDT": -7, "PST": -8},
}
# Splits a cell in two. It is run by both Python and Arrow, so it keeps to their common syntax.
DAY_AND_CLOCK = (
    r"^(?P<day>.{5,}?)(?:(?:T|_|,? +(?:at |um |à |- )?)"
    r"(?P<clock>\d\d?[:h]\d\d.*|\d\d?\.\d\d(?:\.\d\d)?"
    r"|\d\d? ?[AaPp][Mm].*|\d{4} ?(?:UTC|Z)|\d{6}Z?))?$"
)
YEAR_AND_DAY = r"^((?:19|20)\d\d)([0-3]\d\d)$"
# Spellings that it cannot split as they stand: a day of the year, compact times, ISO's bare hour,
# and C's year after the time.
RESPELLINGS = (
    (r"^((?:19|20)\d\d)[/: ]([0-3]\d\d)[ :T](\d\d:\d\d)", r"\1-\2 \3"),
    (r"^(\d{8}|\d{4}-\d\d-\d\d|\d{4}-\d{3})[:_ T](\d\d):?(\d\d)(Z?)$", r"\1 \2:\3\4"),
    (r"^(\d{8})[:-]?(\d\d:\d\d(?::\d\d)?)$", r"\1 \2"),
    (r"^(\d{8})[:-](\d{6}Z?)$", r"\1 \2"),
    (r"^(\d{8})[:_ T](\d\d)(Z?)$", r"\1 \2:00\3"),
    (r"^(\d{4}-\d\d-\d\dT\d\d)(Z?)$", r"\1:00\2"),
    (r"^(\D{3,20} \d\d?) (\d\d:\d\d\S*(?: \S+)?) (\d{4})$", r"\1 \3 \2"),
)
_CLOCK = re.compile(
    r"(\d\d?)(?:[:H.]?(\d\d)(?:[:.]?(\d\d)(?:[.,](\d+))?)?)? ?(?:([AP])\.? ?M\.?|UHR|H)?"
    r" ?([A-Z]{1,5})? ?(?:([+-])(\d\d?):?(\d\d)?)?(?: ?\(.*\)|\[.*\]| [A-Z]{3,5})?",
    re.ASCII,
)
_SPAN = re.compile(
    r"(\d\d?(?::\d\d){0,2})(?: \(\w+\))?( ?[-\u2013] ?)(?:\S{8,10} )?"
    r"(\d\d?(?::\d\d){0,2})(?: \(\w+\))?"
)
NO_OFFSET, UNKNOWN_ZONE = 10**6, 10**6 + 1


class Day(NamedTuple):
    """Year, month and day, or, if `loose`, three numbers as they were written."""

    first: int
    second: int
    third: int
    loose: bool = False


@cache
def _words() -> tuple[dict[str, int], frozenset[str]]:
    months, weekdays = {"sept": 9, "mrz": 3, "maerz": 3, "fev": 2}, set()
    for language in _LANGUAGES.split():
        for width in ("wide", "abbreviated"):
            for context in ("format", "stand-alone"):
                for number, name in get_month_names(width, context, language).items():
                    months.setdefault(folded(name).strip("."), number)
                for name in get_day_names(width, context, language).values():
                    weekdays.update(re.findall(r"[^\W\d]+", folded(name)))
    return months, frozenset(weekdays)


def parse_day(text: str) -> Day | None:
    """None if it does not have the shape of a date. Whether the day exists is checked later."""
    if len(text) > 60:
        return None
    text = text.strip("'")
    if found := re.fullmatch(r"(1[6-9]\d\d|2[0-2]\d\d)([01]\d)([0-3]\d)", text):
        return Day(*map(int, found.groups()))  # type: ignore[arg-type]
    if found := re.fullmatch(r"(\d{4})[-/.] ?(\d\d?)[-/.] ?(\d\d?)\.?", text):
        return Day(int(found[1]), int(found[2]), int(found[3]))
    if found := re.fullmatch(r"(\d\d?)([-/. ]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?", text):
        return Day(int(found[1]), int(found[3]), int(found[4]), loose=True)
    if found := re.fullmatch(r"(\d{4})(?:[-/]| ?M)(\d\d?)|(\d\d?)[-/](\d{4})", text):
        return Day(int(found[1] or found[4]), int(found[2] or found[3]), 1)
    if found := re.fullmatch(r"(1[6-9]\d\d|2[0-2]\d\d)[-/](\d{3})", text):
        year = int(found[1])
        day = date(year, 1, 1) + timedelta(int(found[2]) - 1)
        return Day(year, day.month, day.day) if day.year == year else Day(year, 0, 0)
    if found := re.fullmatch(r"(\d{4})[- ]?Q([1-4])|Q([1-4])[- /]?(\d{4})", text):
        return Day(int(found[1] or found[4]), 3 * int(found[2] or found[3]) - 2, 1)
    if found := re.fullmatch(r"(\d{4})-?W(\d\d)", text):
        try:
            return Day(*date.fromisocalendar(int(found[1]), int(found[2]), 1).timetuple()[:3])
        except ValueError:
            return None
    if found := re.fullmatch(r"(\d{4})[年년] ?(\d\d?)[月월] ?(\d\d?)[日일]", text):
        return Day(int(found[1]), int(found[2]), int(found[3]))
    return _with_month_name(folded(text))


def _with_month_name(text: str) -> Day | None:
    words, numbers = re.findall(r"[^\W\d]+", text), re.findall(r"\d+", text)
    if not words or not 1 <= len(numbers) <= 2 or re.search(r"[;|\t:]|\d{5}", text):
        return None
    months, weekdays = _words()
    named = [months[word] for word in words if word in months]
    if not named or not all(w in months or w in weekdays or w in _FILLERS for w in words):
        return None
    month = named[-1]  # A weekday comes first, and `mar` is also Tuesday.
    if len(numbers) == 1:
        # Excel writes months as Jan-24, while Jan 24 is a day with no year.
        is_month = len(numbers[0]) == 4 or re.fullmatch(r"\D+-\d\d", text)
        return Day(int(numbers[0]), month, 1) if is_month else None
    year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    return Day(int(year), month, int(day)) if len(year) in (2, 4) else None


def parse_clock(text: str) -> tuple[int, int] | None:
    """Microseconds since midnight, and the offset from UTC in seconds."""
    if not text:
        return 0, NO_OFFSET
    # A zone such as US/Eastern has no one offset, so it stands for any unknown zone.
    text = re.sub(r"(?<=\d) [A-Za-z]+/[A-Za-z_/]+$", " LOCAL", text)
    found = _CLOCK.fullmatch(" ".join(text.upper().replace("\u2212", "-").split()))
    if not found:
        return None
    hour, minute, second = (int(part or 0) for part in found.group(1, 2, 3))
    fraction, half, zone, sign, zone_hours, zone_minutes = found.groups()[3:]
    if half:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (half == "P")
    seconds = 3600 * hour + 60 * minute + second
    if minute > 59 or second > 59 or seconds > 86400 or int(zone_hours or 0) > 14:
        return None
    if sign:
        offset = int(sign + "1") * (3600 * int(zone_hours) + 60 * int(zone_minutes or 0))
    elif zone:
        offset = 3600 * _ZONES[zone] if zone in _ZONES else UNKNOWN_ZONE
    else:
        offset = NO_OFFSET
    return seconds * 10**6 + int((fraction or "")[:6].ljust(6, "0")), offset


def span_starts(texts: list[str]) -> list[str] | None:
    """The start of each, if they are spans such as 09:00-10:00 and not times with an offset."""
    spans = [_SPAN.fullmatch(text) for text in texts if text]
    found = [span for span in spans if span]
    if not found or len(found) < len(spans):
        return None
    # An offset stays as it is all day, while a span's end is where another span starts.
    ends = {span[3] for span in found}
    chained = len(ends) > 2 and len(ends - {span[1] for span in found}) <= len(ends) / 3
    steady = len(ends) < len({span[1] for span in found}) / 2
    if not all(span[2] != span[2].rstrip() for span in found) and (steady or not chained):
        return None
    starts = {span[0]: span[1] for span in found}
    return [starts.get(text, "") for text in texts]


def is_date(text: str) -> bool:
    if len(text) >= 100:
        return False
    for pattern, spelling in RESPELLINGS:
        text = re.sub(pattern, spelling, text)
    found = re.match(DAY_AND_CLOCK, text)
    return bool(found and parse_day(found["day"]))
