"""Reasons to doubt the times of a forecast."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from volt_core.calendars.candidates import hinted_market
from volt_core.calendars.clock import to_wall
from volt_core.calendars.grid import Calendar
from volt_core.calendars.markets import PLAIN, WEEKDAYS, is_open, rules_of
from volt_core.calendars.periods import Periodic, local_days

# Exchanges close on 3% to 7% of weekdays.
_HOLIDAY_SHARES = (0.015, 0.1)
# A feed loses a day now and then, but fewer than this share of the holidays.
_UNEXPLAINED = 0.2
_MEND = "Set `calendar` to its exchange, such as XNYS or XKRX."


def guessed_exchange(
    calendar: Calendar, times: np.ndarray, repeats: np.ndarray, name: str | None
) -> tuple[str, ...]:
    """If neither a stock's name nor its times settle the calendar that was inferred from them."""
    if not isinstance(calendar, Periodic) or calendar.frequency != "1d":
        return ()
    market = calendar.name
    if hinted_market(name) == market or (market in PLAIN and market != WEEKDAYS):
        return ()
    days = local_days(to_wall(times, calendar.zone), calendar.time_of_day)
    weekdays, opens = (is_open(each, int(days[0]), int(days[-1])) for each in (WEEKDAYS, market))
    on_open_day = opens[days - days[0]]
    holidays = np.count_nonzero(weekdays & ~opens)
    absent = np.count_nonzero(opens) - np.count_nonzero(on_open_day)
    if market == WEEKDAYS:
        if absent >= 3 and _HOLIDAY_SHARES[0] < absent / weekdays.sum() < _HOLIDAY_SHARES[1]:
            return (
                f"The exchange is a guess: {absent} weekdays have no close, and no exchange that "
                f"was tried explains them, so holidays are forecast as trading days. {_MEND}",
            )
        return ()
    guess = f"The exchange, {market}, is a guess:"
    if not holidays:
        return (f"{guess} the history is too short to include a holiday. {_MEND}",)
    if absent <= 0:
        return ()
    traded = np.count_nonzero(~on_open_day & ~repeats)
    # Europe's exchanges share most of their holidays, while no other keeps all of New York's.
    # Far more absent days than holidays are a feed's gaps.
    has_rival = traded or (market != "XNYS" and absent <= holidays)
    if has_rival and absent + traded > _UNEXPLAINED * holidays:
        return (f"{guess} {absent + traded} days of the history do not fit its holidays. {_MEND}",)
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
