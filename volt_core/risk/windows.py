"""A window of a forecast: from one step, date or time to another."""

from contextlib import suppress
from datetime import UTC, date, datetime, tzinfo
from typing import TypeAlias, TypedDict
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from volt_core.data.coercion import as_zone
from volt_core.data.times import in_words, parse_time
from volt_core.errors import OptionError
from volt_core.risk.positions import Position

Bound: TypeAlias = int | str | date | None
_TICK = pd.Timedelta(1, "us")


class Window(TypedDict, total=False):
    """Each end is a step's number, a date or a time, and is included. By default, every step.

    A date is its whole local day. `timezone` is that of dates, and of times that have no offset.
    It is the series' own by default, and otherwise UTC.
    """

    window_from: Bound
    window_to: Bound
    timezone: str | None


def steps_in(
    position: Position,
    window_from: Bound = None,
    window_to: Bound = None,
    timezone: str | None = None,
) -> slice:
    """The columns of the paths whose times lie in a window."""
    zone, horizon = zone_of(position, timezone), position.paths.shape[1]
    first, stop = 0, horizon
    if isinstance(window_from, int | np.integer):
        first = column_of("window_from", window_from, position)
    elif window_from is not None:
        first = int((stamps(position, zone) < moment("window_from", window_from, zone)).sum())
    if isinstance(window_to, int | np.integer):
        stop = column_of("window_to", window_to, position) + 1
    elif window_to is not None:
        last = moment("window_to", window_to, zone, end_of_day=True)
        stop = int((stamps(position, zone) <= last - _TICK * int(is_date(window_to))).sum())
    if first >= stop:
        raise empty_window(position, zone)
    return slice(first, stop)


def zone_of(position: Position, timezone: str | None) -> tzinfo:
    if name := timezone or position.timezone:
        return ZoneInfo(as_zone(name))
    return getattr(position.times, "tz", None) or UTC


def is_dated(position: Position) -> bool:
    """Whether its times are dates, which are the same in every zone."""
    times = position.times
    if times is None or times.tz is not None or not times.is_normalized:
        return False
    return position.calendar is None or not position.calendar.frequency.endswith(("s", "min", "h"))


def stamps(position: Position, zone: tzinfo) -> pd.DatetimeIndex:
    """The time of each step on the local clock. A date is its local midnight."""
    times = position.times
    if times is None:
        raise OptionError(
            "These paths have no times. Forecast a series with a DatetimeIndex, or give a window "
            "as step numbers."
        )
    if is_dated(position):
        return localize(times, zone)
    return (times.tz_localize(UTC) if times.tz is None else times).tz_convert(zone)


def localize(times: pd.DatetimeIndex, zone: tzinfo) -> pd.DatetimeIndex:
    """A time that the clock shows twice is the first, and one that it skips is the next."""
    return times.tz_localize(zone, np.ones(len(times), bool), "shift_forward")


def is_date(bound: str | date) -> bool:
    with suppress(ValueError):
        return bool(date.fromisoformat(str(bound).strip()))
    return False


def moment(name: str, bound: str | date, zone: tzinfo, *, end_of_day: bool = False) -> pd.Timestamp:
    try:
        time: datetime = parse_time(str(bound))
    except ValueError as error:
        raise OptionError(f"{name}: {error}, or the number of a step.") from None
    if time.tzinfo:
        return pd.Timestamp(time).tz_convert(zone)
    later = pd.Timedelta(days=int(end_of_day and is_date(bound)))
    return localize(pd.DatetimeIndex([time]) + later, zone)[0]


def column_of(name: str, step: int | np.integer, position: Position) -> int:
    horizon = position.paths.shape[1]
    if not 1 <= step <= horizon:
        raise OptionError(f"{name} is step {step}, but this forecast has steps 1 to {horizon}.")
    return int(step) - 1


def empty_window(position: Position, zone: tzinfo) -> OptionError:
    span = f"step 1 to step {position.paths.shape[1]}"
    if position.times is not None:
        times = position.times if is_dated(position) else stamps(position, zone)
        span = f"{in_words(times[0])} to {in_words(times[-1])}"
    return OptionError(
        f"The window holds none of the forecast, which runs from {span}. "
        "Choose one within that, with window_from before window_to."
    )
