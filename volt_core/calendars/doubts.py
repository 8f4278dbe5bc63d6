"""Reasons to doubt the times of a forecast."""

from collections.abc import Callable

import pandas as pd

from volt_core.calendars.candidates import hinted_market
from volt_core.calendars.clock import day_numbers, weekday
from volt_core.calendars.grid import Calendar
from volt_core.calendars.markets import PLAIN, WEEKDAYS, is_open, rules_of

# Exchanges close on 3% to 7% of weekdays.
_HOLIDAY_SHARES = (0.015, 0.1)
_MEND = "Set `calendar` to its exchange, such as XNYS or XKRX."


def guessed_exchange(
    calendar: Calendar, times: pd.DatetimeIndex, rows: int, name: str | None
) -> tuple[str, ...]:
    """If neither a stock's name nor its latest `rows` settle the calendar inferred from them."""
    if calendar.frequency != "1d" or hinted_market(name) == calendar.name:
        return ()
    days = day_numbers(times)[-rows:]
    span = int(days[0]), int(days[-1])
    weekdays = is_open(WEEKDAYS, *span)
    if calendar.name == WEEKDAYS:
        absent = int(weekdays.sum() - (weekday(days) < 5).sum())
        if absent >= 3 and _HOLIDAY_SHARES[0] < absent / weekdays.sum() < _HOLIDAY_SHARES[1]:
            return (
                f"The exchange is a guess: {absent} weekdays have no close, and no exchange that "
                f"was tried explains them, so holidays are forecast as trading days. {_MEND}",
            )
    elif calendar.name not in PLAIN and is_open(calendar.name, *span)[weekdays].all():
        return (
            f"The exchange, {calendar.name}, is a guess: the history is too short to include a "
            f"holiday. {_MEND}",
        )
    return ()


def unpublished_holidays(
    calendar: Calendar, last_time: Callable[[], pd.Timestamp]
) -> tuple[str, ...]:
    """`last_time` gives the end of the forecast. Most exchanges' rules never end, and spare it."""
    end = None if calendar.name in PLAIN else rules_of(calendar.name).bound_max()
    if end is None or last_time().date() <= end.date():
        return ()
    return (
        f"The holidays of {calendar.name} are not published beyond {end.date()}, so later times "
        "may include closed days. Upgrade the package exchange_calendars once they are.",
    )
