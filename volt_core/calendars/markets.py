"""The days on which each market is open, and its hours.

Building an exchange's whole schedule takes up to seconds. Only its published rules are read here,
for one block of years at a time, and what is kept is a byte for each day.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.tseries import holiday

from volt_core.calendars.clock import (
    MINUTE,
    day_numbers,
    first_days,
    month_numbers,
    since_midnight,
    weekday,
)
from volt_core.errors import OptionError


class Plain(NamedTuple):
    weekmask: str  # from Monday on
    aliases: list[str]
    description: str


ALWAYS, WEEKDAYS, TARGET, US_FEDERAL = "24/7", "weekdays", "TARGET", "US-FED"
PLAIN = {
    ALWAYS: Plain("1111111", [], "Every day"),
    WEEKDAYS: Plain("1111100", ["24/5"], "Monday to Friday, with no holidays"),
    "sun-thu": Plain("1111001", [], "Sunday to Thursday, with no holidays"),
    "sun-fri": Plain("1111101", [], "Sunday to Friday, with no holidays"),
    "mon-sat": Plain("1111110", [], "Monday to Saturday, with no holidays"),
    TARGET: Plain("1111100", ["ECB"], "The euro's settlement days, when the ECB fixes its rates"),
    US_FEDERAL: Plain("1111100", [], "Weekdays except US federal holidays"),
}
_HOLIDAYS = {
    US_FEDERAL: holiday.USFederalHolidayCalendar.rules,
    TARGET: [
        holiday.GoodFriday,
        holiday.EasterMonday,
        *(
            holiday.Holiday(f"{month}-{day}", month=month, day=day)
            for month, day in [(1, 1), (5, 1), (12, 25), (12, 26)]
        ),
    ],
}

# Blocks of 20 years, one of which starts in 2012. Before 1892 and after 2131, only weekends close.
_BLOCK_DAYS, _BLOCK_START, _BLOCKS = 7305, 15340, range(-6, 6)
_PATTERN_DAYS = 8 * 365
CLOSING_AUCTION = 10 * MINUTE


@dataclass(frozen=True)
class Hours:
    """A regular session, in microseconds since midnight in `zone`."""

    zone: str
    open: int
    close: int
    lunch: tuple[int, int] | None


def check_calendar(name: str) -> str:
    """The calendar's own name, given that or an alias in any case."""
    wanted = name.strip().upper()
    for own, plain in PLAIN.items():
        if wanted in (own.upper(), *plain.aliases):
            return own
    for own, aliases in exchanges().items():
        if wanted in (own.upper(), *aliases):
            return own
    raise OptionError(
        f"There is no calendar {name[:40]!r}. Use an exchange's code, such as XNYS, XLON or XETR, "
        f"or one of {', '.join(PLAIN)}. GET /calendars lists them all."
    )


@cache
def exchanges() -> dict[str, list[str]]:
    """Each exchange's code, with its aliases."""
    from exchange_calendars import names_to_aliases

    known = names_to_aliases()
    return {name: known[name] for name in sorted(known) if not name.startswith("24/")}


@cache
def rules_of(name: str) -> Any:
    """An exchange's definition, without the schedule that its constructor would build."""
    from exchange_calendars.calendar_utils import _default_calendar_factories

    return object.__new__(_default_calendar_factories[name])


def zone_of(name: str) -> str | None:
    return None if name in PLAIN else str(rules_of(name).tz)


def is_open(name: str, first: int, last: int) -> np.ndarray:
    """For each day from `first` to `last`, both included."""
    low, high = ((day - _BLOCK_START) // _BLOCK_DAYS for day in (first, last))
    days = np.concatenate([_open_days(name, block) for block in range(low, high + 1)])
    return days[(first - _BLOCK_START) % _BLOCK_DAYS :][: last - first + 1]


@cache
def _hours_by_era(name: str) -> list[list[tuple[int, int]]]:
    rules = rules_of(name)
    return [
        [
            (int(day_numbers([since or "1000"])[0]), since_midnight(clock) if clock else 0)
            for since, clock in eras or [(None, None)]
        ]
        for eras in (
            rules.open_times,
            rules.close_times,
            rules.break_start_times,
            rules.break_end_times,
        )
    ]


def hours_of(name: str, day: int) -> Hours | None:
    """None unless it is an exchange whose session lies within one local day."""
    if name in PLAIN or rules_of(name).open_offset or rules_of(name).close_offset:
        return None
    opens, closes, pauses, resumes = (
        next((clock for since, clock in reversed(eras) if since <= day), eras[0][1])
        for eras in _hours_by_era(name)
    )
    return Hours(str(rules_of(name).tz), opens, closes, (pauses, resumes) if pauses else None)


def closing_times(name: str, days: np.ndarray) -> np.ndarray:
    """The local close on each of these sorted days, half days included."""
    eras = _hours_by_era(name)[1]
    closes = np.full(len(days), eras[0][1])
    for since, clock in eras:
        closes[days >= since] = clock
    for block in np.unique((days - _BLOCK_START) // _BLOCK_DAYS).tolist():
        for clock, special in _special_closes(name, block) if block in _BLOCKS else []:
            closes[np.isin(days, special)] = clock
    return closes


def _by_week(weekmask: str, days: np.ndarray) -> np.ndarray:
    return np.array([flag == "1" for flag in weekmask])[weekday(days)]


def _days_of(block: int) -> np.ndarray:
    return _BLOCK_START + block * _BLOCK_DAYS + np.arange(_BLOCK_DAYS)


def _holidays_in(calendar: Any, days: np.ndarray) -> np.ndarray:
    return day_numbers(calendar.holidays(*pd.to_datetime(days[[0, -1]], unit="D")))


def _open_days(name: str, block: int) -> np.ndarray:
    if block in _BLOCKS:
        return _open_days_by_rule(name, block)
    return _by_week((PLAIN.get(name) or rules_of(name)).weekmask, _days_of(block))


@cache
def _open_days_by_rule(name: str, block: int) -> np.ndarray:
    days = _days_of(block)
    if name in PLAIN:
        opens = _by_week(PLAIN[name].weekmask, days)
        if name in _HOLIDAYS:
            closed = _holidays_in(holiday.AbstractHolidayCalendar(rules=_HOLIDAYS[name]), days)
            opens &= ~np.isin(days, closed)
        return opens
    rules = rules_of(name)
    opens = _published(rules, days)
    if rules.bound_max() is not None:
        (end,) = day_numbers([rules.bound_max()])
        if days[-1] > end:
            # Past what is published, a date that was closed in every recent year stays closed.
            recent = np.arange(end - _PATTERN_DAYS, end + 1)
            traded = _dates_in_year(recent[_published(rules, recent)])
            leap_day = 100 + 28
            opens &= (days <= end) | np.isin(_dates_in_year(days), [*traded, leap_day])
    return opens


def _published(rules: Any, days: np.ndarray) -> np.ndarray:
    opens = _by_week(rules.weekmask, days)
    for since, until, weekmask in rules.special_weekmasks:
        first, last = day_numbers([since or "1000", until])
        era = (days >= first) & (days <= last)
        opens[era] = _by_week(weekmask, days[era])
    opens &= ~np.isin(days, day_numbers([pd.Timestamp(day).date() for day in rules.adhoc_holidays]))
    # Lunar rules fail outside the years for which they are tabulated.
    first, last = day_numbers([rules.bound_min() or "1000", rules.bound_max() or "9000"])
    ruled = days[(days >= first) & (days <= last)]
    if len(ruled) and (regular := rules.regular_holidays) is not None:
        opens &= ~np.isin(days, _holidays_in(regular, ruled))
    return opens


def _dates_in_year(days: np.ndarray) -> np.ndarray:
    months = month_numbers(days)
    return 100 * (months % 12) + days - first_days(months)


@cache
def _special_closes(name: str, block: int) -> list[tuple[int, np.ndarray]]:
    """Closing times with their days. A later entry overrules an earlier one."""
    rules, days = rules_of(name), _days_of(block)
    special = [(clock, day_numbers(dates)) for clock, dates in rules.special_closes_adhoc]
    for clock, when in rules.special_closes:
        weekly = isinstance(when, int)
        special.append((clock, days[weekday(days) == when] if weekly else _holidays_in(when, days)))
    return [(since_midnight(clock), dates) for clock, dates in reversed(special)]
