"""What is known ahead about a step: scheduled news, a break before it, and its time of day.

Each function takes an observed series that has times, and sorted `times` on its calendar: some of
its own, or those of `series.ahead`. A step runs from the observation or given time before it.
"""

import numpy as np
import pandas as pd

from volt_core.calendars.clock import DAY, HOUR, MINUTE, NEW_YORK, UTC, from_wall, micros, to_wall
from volt_core.calendars.grid import FixedStep
from volt_core.calendars.markets import (
    ALWAYS,
    CLOSING_AUCTION,
    TARGET,
    US_FEDERAL,
    closing_times,
    hours_of,
)
from volt_core.calendars.periods import Periodic, local_days
from volt_core.calendars.sessions import Sessions, session_days
from volt_core.data.events import Events
from volt_core.data.series import TimeSeries
from volt_core.data.times import plain_times

# A shorter pause, such as lunch, belongs to the time of day.
_SHORTEST_NIGHT = 2 * HOUR
# The zone and the time of a day's price where there is no exchange.
_FIXINGS = {
    TARGET: ("Europe/Berlin", 14 * HOUR + 10 * MINUTE),
    US_FEDERAL: (NEW_YORK, 12 * HOUR),
    ALWAYS: (UTC, DAY),
}
_FX_CLOSE, _USUAL_CLOSE = (NEW_YORK, 17 * HOUR), (NEW_YORK, 16 * HOUR)


def shows_event(series: TimeSeries, times: pd.DatetimeIndex) -> np.ndarray:
    """Whether each step is the first to show one of the series' events.

    News after the close, on a closed day or in a missing row falls to the next step. Among
    intraday bars, a bare date means the session's first bar, or all of them if there is no night.
    """
    if not series.events or not len(times):
        return np.zeros(len(times), bool)
    stamps, wanted = _among_observations(series, times)
    if isinstance(series.calendar, Periodic):
        return _events_by_period(series, series.events, series.calendar, stamps)[wanted]
    return _events_by_bar(series, series.events, stamps)[wanted]


def follows_break(series: TimeSeries, times: pd.DatetimeIndex) -> np.ndarray:
    """Whether a night or a weekend comes before each bar, or a closed day before each day."""
    calendar = series.calendar
    stamps, wanted = _among_observations(series, times)
    waits = np.diff(stamps, prepend=stamps[0])
    if isinstance(calendar, Sessions):
        days = session_days(to_wall(stamps, calendar.zone), int(calendar.bars[0]))
        found = (np.diff(days, prepend=days[0]) > 0) & (waits >= calendar.step + _SHORTEST_NIGHT)
    elif isinstance(calendar, FixedStep):
        found = waits >= calendar.step + DAY
    else:
        daily = isinstance(calendar, Periodic) and calendar.frequency == "1d"
        found = (waits > 1.5 * DAY) & daily
    return found[wanted]


def bars_per_day(series: TimeSeries) -> int:
    """The steps in a whole session: 1 unless the series is intraday."""
    calendar = series.calendar
    if isinstance(calendar, Sessions):
        return len(calendar.bars)
    return max(DAY // calendar.step, 1) if isinstance(calendar, FixedStep) else 1


def bar_of_day(series: TimeSeries, times: pd.DatetimeIndex) -> np.ndarray:
    """Each step's place in its session, from 0 to `bars_per_day` - 1."""
    calendar, count = series.calendar, bars_per_day(series)
    if not isinstance(calendar, Sessions):
        return micros(times) % DAY * count // DAY
    since_open = (to_wall(micros(times), calendar.zone) - calendar.bars[0]) % DAY
    return np.searchsorted(calendar.bars - calendar.bars[0], since_open, "right") - 1


def _among_observations(
    series: TimeSeries, times: pd.DatetimeIndex
) -> tuple[np.ndarray, np.ndarray]:
    """The series' own times merged with `times`, and where the latter are among them."""
    assert series.times is not None
    plain = plain_times(series.times)
    own = micros(plain)
    given = micros(times.tz_localize(None) if plain.tz is None and times.tz else times)
    stamps = np.sort(np.concatenate([own, given]), kind="stable")
    stamps = stamps[np.append(True, stamps[1:] > stamps[:-1])]
    return stamps, np.searchsorted(stamps, given)


def _announcements(events: Events, zone: str, local_zone: str | None = None) -> np.ndarray:
    """The events that have a time, by the clocks of `zone`."""
    local = events.local_times.view(np.int64)
    if local_zone and len(local):
        local = to_wall(from_wall(local, local_zone), zone)
    return np.concatenate([local, to_wall(events.instants.view(np.int64), zone)])


def _first_to_reach(ends: np.ndarray, news: np.ndarray, start: int) -> np.ndarray:
    """Marks the first of the sorted `ends` that is later than each piece of news from `start`."""
    marked = np.zeros(len(ends) + 1, bool)
    marked[np.searchsorted(ends, news[news >= start], "right")] = True
    return marked[:-1]


def _events_by_period(
    series: TimeSeries, events: Events, calendar: Periodic, stamps: np.ndarray
) -> np.ndarray:
    days = local_days(to_wall(stamps, calendar.zone), calendar.time_of_day)
    if hours := hours_of(calendar.name, int(days[-1])):
        zone, close = hours.zone, hours.close
    elif calendar.time_of_day:
        zone, close = calendar.zone, calendar.time_of_day
    elif calendar.name in _FIXINGS:
        zone, close = _FIXINGS[calendar.name]
    elif series.kind == "fx":
        zone, close = _FX_CLOSE
    else:
        zone, close = series.timezone or _USUAL_CLOSE[0], _USUAL_CLOSE[1]
    news, clocks = np.divmod(_announcements(events, zone, series.timezone), DAY)
    news += clocks >= (closing_times(calendar.name, news) if hours else close)
    news = np.concatenate([news, events.dates.view(np.int64) // DAY])
    periods = calendar.cycle.period_of(days)
    return _first_to_reach(periods + 1, calendar.cycle.period_of(news), periods[0])


def _events_by_bar(series: TimeSeries, events: Events, stamps: np.ndarray) -> np.ndarray:
    """A time labels its bar's start, unless the exchange's hours show that it labels the end."""
    calendar = series.calendar
    assert isinstance(calendar, Sessions | FixedStep)
    assert series.times is not None
    hours, own_zone = getattr(calendar, "hours", None), getattr(calendar, "zone", UTC)
    zone = hours.zone if hours else series.timezone or own_zone
    already_local = own_zone == UTC and (hours is not None or series.times.tz is None)
    wall = stamps if already_local else to_wall(stamps, zone)
    ends, days, has_night = wall + calendar.step, wall // DAY, False
    if isinstance(calendar, Sessions):
        first, last = calendar.bars[[0, -1]]
        days = session_days(to_wall(stamps, own_zone), int(first))
        has_night = DAY - (last - first) >= calendar.step + _SHORTEST_NIGHT
        if hours and last == hours.close and first > hours.open:
            ends = wall
        elif hours and last <= hours.close + CLOSING_AUCTION:
            ends = np.minimum(ends, days * DAY + closing_times(calendar.name, days))
    news, dates = _announcements(events, zone, series.timezone), events.dates.view(np.int64) // DAY
    marked = _first_to_reach(np.maximum.accumulate(ends), news, ends[0] - calendar.step)
    marked |= _first_to_reach(days + 1, dates, days[0])
    return marked if has_night else marked | np.isin(days, dates)
