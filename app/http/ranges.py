"""The time range of a table: `from` and `to`, both inclusive."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import Self
from zoneinfo import ZoneInfo

from app.db.times import stored_time
from app.http.problems import Problem
from volt_core.data.times import FIRST_YEAR, LAST_YEAR, parse_time

FROM = "The first time to include: an ISO 8601 date or time, or epoch milliseconds."
TO = "The last time to include, written like `from`. A date includes its whole day."

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# Below this, a number is far likelier to be a year or seconds than a time early in 1970.
LEAST_MILLISECONDS = 10**10


@dataclass(frozen=True)
class TimeRange:
    start: datetime | None = None
    end: datetime | None = None

    @classmethod
    def parse(cls, start: str | None, end: str | None, zone: str | None = None) -> Self:
        """A bound with no offset is in `zone`. Of an hour that repeats, both are included."""
        first, last = _bound("from", start, time.min), _bound("to", end, time.max)
        if zone and first and not first.tzinfo:
            first = first.replace(tzinfo=ZoneInfo(zone))
        if zone and last and not last.tzinfo:
            last = last.replace(tzinfo=ZoneInfo(zone), fold=1)
        if first and last and stored_time(first, False) > stored_time(last, False):
            raise Problem(422, f"from ({start}) is later than to ({end}). Swap them.")
        return cls(first, last)

    @property
    def is_everything(self) -> bool:
        return self.start is None and self.end is None

    def stored(self, dated: bool) -> tuple[datetime, datetime]:
        """The bounds among a series' stored times. For dates, each counts as the date written."""
        start = self.start or datetime(FIRST_YEAR - 1, 1, 1)
        return stored_time(start, dated), stored_time(self.end or datetime.max, dated)

    def matcher(self) -> Callable[[str], bool]:
        """Whether a time, as `format_times` writes it, is in the range."""
        first, last = (bound.replace(tzinfo=None) for bound in self.stored(dated=True))
        start, end = self.stored(dated=False)

        def holds(text: str) -> bool:
            moment = datetime.fromisoformat(text)
            return start <= moment <= end if moment.tzinfo else first <= moment <= last

        return holds


def _bound(name: str, text: str | None, time_of_a_date: time) -> datetime | None:
    if text is None:
        return None
    text = text.strip()
    try:
        if re.fullmatch(r"-?[0-9]{1,18}", text) and not re.fullmatch(r"[0-9]{8}", text):
            return _from_milliseconds(int(text))
        moment = parse_time(restore_plus(text))
    except ValueError as error:
        raise Problem(422, f"{name}: {error}.") from None
    with suppress(ValueError):
        return datetime.combine(date.fromisoformat(text), time_of_a_date)
    return moment


def restore_plus(text: str) -> str:
    """The plus of an offset arrives as a space unless it was percent-encoded."""
    return re.sub(r"(?<=:\d\d)(\.\d+)? (?=\d\d(:?\d\d)?$)", r"\1+", text)


def _from_milliseconds(count: int) -> datetime:
    if 0 < count < LEAST_MILLISECONDS:
        raise ValueError(
            f"{count} is too small for epoch milliseconds. Multiply seconds by 1,000, or write "
            "a date such as 2024-03-01"
        )
    with suppress(OverflowError):
        moment = EPOCH + timedelta(milliseconds=count)
        if FIRST_YEAR <= moment.year <= LAST_YEAR:
            return moment
    raise ValueError(f"{count} milliseconds is outside the years {FIRST_YEAR} to {LAST_YEAR}")
