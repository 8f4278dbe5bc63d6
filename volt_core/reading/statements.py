"""The unit and the time zone that a file states, in a heading or in the notes above it."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple
from zoneinfo import available_timezones

from volt_core.data.kinds import PRICE_KINDS, Kind
from volt_core.data.units import UNITS, known_unit, suits
from volt_core.reading.header import Heading

_LONGEST = 300
_SCALES = {"0.1": 0.1, "0.01": 0.01}
_SPEED = r"(m/s|km/h|knots|kts?|mph)"
# Each way to write a scale, as one of those before its unit. Nobody counts tens of m/s.
_SCALE_SPELLINGS = (
    (r"(?<![\d.])(?:[x*] ?)?(?:0[., ]|(?<!\w)\.)(0?1)(?!\d)\*?", r" 0.\1 "),
    (r"(?<![\d.])(1/100(?!\d)|hundredths)", " 0.01 "),
    (r"(?<![\d.])(1/10(?!\d)(ths?)?|10\^?-1(?!\d)|tenths?)", " 0.1 "),
    (rf"{_SPEED} ?(?:[x*/\u00d7] ?10(?![\d.]| ?m)|\u00d7? +0\.1 (?! *m))", r" 0.1 \1"),
    (rf"(?<![\d.])10 ?[x*\u00d7] ?{_SPEED}|(?<![a-z])d(m/s)", r" 0.1 \1\2"),
)
_ABOUT_UNITS = r"units?|einheit|unité|unidad|eenheid"
_ABOUT_WIND = r"(all |mean )?(values|(wind ?)?speeds?)( are| is)?(?= in | ?[(\[])"
# Outside a series of wind or power, these are likelier to mean something else.
_VAGUE = frozenset({"w", "ms", "kn", "kt", "mps"})

_ABOUT_ZONES = re.compile(
    r"(?i)time ?_?zone|zeitzone|fuseau|\btz\b|\btime(stamp)?s? (are |is )?in\b"
)
_NAMED_ZONE = re.compile(r"(?i)[a-z]{2,}(?:/[a-z][a-z_-]*[a-z](?:[-+]\d+)?){1,2}")
_OFFSET = re.compile(r"(?i)(?:utc|gmt) ?([-+]) ?(\d\d?)(?:[:.]?(\d\d?))?")
_ZONES = {
    **dict.fromkeys(["UTC", "GMT"], "UTC"),
    **dict.fromkeys(["CET", "CEST", "MESZ"], "Europe/Berlin"),
    **dict.fromkeys(["EET", "EEST"], "Europe/Athens"),
    **{"MEZ": "Etc/GMT-1", "JST": "Asia/Tokyo", "AEST": "Etc/GMT-10"},
}
# The zones of whole hours are named Etc/GMT-1 and so on.
_PART_HOURS = {"+5:30": "Asia/Kolkata", "+5:45": "Asia/Kathmandu", "+9:30": "Australia/Darwin"}


class Measure(NamedTuple):
    """The values count so many of the unit, as in 0.1 m/s."""

    unit: str
    scale: float = 1.0


def stated_measure(
    heading: Heading, notes: Sequence[str], cells: Iterable[str], kind: Kind
) -> Measure | None:
    """From the heading, or else a note on that column or on units, or else cells such as `5 kt`."""
    if kind in PRICE_KINDS:
        return None
    labels = "|".join([*map(re.escape, heading.parts[:1]), _ABOUT_UNITS])
    about, general = (
        [note for note in notes if re.match(rf"(?i)\W*({subject})(?!\w)", note)]
        for subject in (labels, _ABOUT_WIND)
    )
    suffixes = [re.sub(r"^[-+\d.,\s]+", "", cell) for cell in cells]
    for texts in (heading.parts, about, suffixes, general if kind == "wind" else ()):
        if found := {each for text in texts for each in _measures(_tidy(text), kind)}:
            return found.pop() if len(found) == 1 else None
    return None


def _measures(text: str, kind: Kind) -> Iterable[Measure]:
    text = re.sub(
        r"(?i)(?<=[a-z])(kmh|kph|mph|knots)\b|(?-i:(?<=[a-z]{2})[kM]Wh?\b)", r" \g<0>", text
    )
    for pattern, spelling in _SCALE_SPELLINGS:
        text = re.sub(pattern, spelling, text, flags=re.IGNORECASE)
    words = [word for word in re.split(r"[\s_()\[\],;:=]+", text) if word not in ("", "of", "a")]
    at = 0
    while at < len(words):
        spellings = [" ".join(words[at : at + length]) for length in (3, 2, 1)]
        spelled = next(filter(known_unit, spellings), words[at])
        unit, before = known_unit(spelled), words[at - 1].lower() if at else ""
        at += len(spelled.split())
        if not unit or not suits(unit, kind) or (kind == "generic" and spelled.lower() in _VAGUE):
            continue
        # In `Turbine 2 MW` it is a rating.
        if before in _SCALES or UNITS[unit].quantity == "speed" or not before[-1:].isdigit():
            yield Measure(unit, _SCALES.get(before, 1.0))


def stated_zone(time_headings: Iterable[str], notes: Sequence[str]) -> str | None:
    for text in (*time_headings, *filter(_ABOUT_ZONES.search, notes)):
        if zone := _zone_in(_tidy(text)):
            return zone
    return None


@cache
def _zones_by_folded_name() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}


def _tidy(text: str) -> str:
    """With wide brackets, raised digits and the minus sign as in ASCII."""
    return unicodedata.normalize("NFKC", text[:_LONGEST]).replace("\u2212", "-")


def _zone_in(text: str) -> str | None:
    for name in _NAMED_ZONE.findall(text):
        if zone := _zones_by_folded_name().get(name.lower()):
            return zone
    named = [_ZONES[word] for word in re.findall("[A-Z]+", text.upper()) if word in _ZONES]
    # Beside CET, an offset is only that of its winter.
    if summery := [zone for zone in named if zone.startswith("Europe")]:
        return summery[0]
    if offset := _OFFSET.search(text):
        sign, hours, minutes = offset[1], int(offset[2]), offset[3] or "0"
        if int(minutes):
            return _PART_HOURS.get(f"{sign}{hours}:{minutes}")
        name = f"etc/gmt{-int(sign + str(hours)):+d}"
        return _zones_by_folded_name().get(name) if hours else "UTC"
    return named[0] if named else None
