"""Infer a series' calendar from its latest times."""

import numpy as np

from volt_core.calendars.candidates import candidates
from volt_core.calendars.clock import DAY, HOUR, MINUTE, SECOND, commonest
from volt_core.calendars.currencies import CurrencyWeek
from volt_core.calendars.daily import infer_periodic
from volt_core.calendars.grid import Calendar, FixedStep
from volt_core.calendars.intraday import infer_sessions
from volt_core.calendars.markets import ALWAYS, WEEKDAYS, check_calendar
from volt_core.data.kinds import Kind

# The latest rows that are read: for the step, for daily data, and at most.
_STEP_ROWS, DAILY_ROWS, RECENT_ROWS = 400, 1000, 8000


def calendar_of(
    times: np.ndarray, zoneless: bool, kind: Kind, name: str | None, series_id: str | None
) -> Calendar:
    """From two or more sorted times that have a value: a null on a holiday would hide it.

    `name` fixes the market, and `series_id` hints at one. The frequency is always inferred.
    """
    markets = candidates(kind, check_calendar(name) if name else None, series_id)
    gaps = np.maximum(np.diff(times[-_STEP_ROWS:]), 1)  # nanoseconds apart is one microsecond
    step, share = commonest(gaps)
    if share < 0.25:
        step = _rounded(int(np.median(gaps)))
    # Daylight saving moves a daily stamp by an hour. Two bars a day can be 20 hours apart.
    shortest = int(np.sort(gaps)[(len(gaps) - 1) // 4])
    whole_days = share < 0.5 or (step + HOUR) % DAY <= 2 * HOUR
    if shortest >= DAY - 2 * HOUR and whole_days:
        return infer_periodic(times[-DAILY_ROWS:], zoneless and end_in_dates(times), markets)
    if shortest < DAY - 2 * HOUR and step > DAY // 2:
        step = shortest
    phase, share = commonest(times[-_STEP_ROWS:] % step)
    found: Calendar = FixedStep(step, phase if share > 0.5 else int(times[-1]))
    if list(markets) == [ALWAYS] or not SECOND <= step < DAY:
        return found
    recent = times[times >= times[-1] - 400 * DAY]
    if len(recent) > 1:
        found = infer_sessions(recent, step, kind, markets) or found
    if kind == "fx" and WEEKDAYS in markets and step > HOUR and DAY % step == 0:
        weeks = [CurrencyWeek(step, phase, lag) for lag in (0, step)]
        return min([found, *weeks], key=lambda calendar: _misfit(calendar, recent))
    return found


def end_in_dates(times: np.ndarray) -> bool:
    """Whether all the rows that are read of daily data are midnights."""
    return not np.count_nonzero(times[-DAILY_ROWS:] % DAY)


def _misfit(calendar: Calendar, times: np.ndarray) -> int:
    """Expected times with no row, and rows at no expected time, which are far rarer."""
    slots = calendar.slots(times)
    return int(slots.gaps.sum() + 7 * (~slots.filled).sum())


def _rounded(step: int) -> int:
    """The step that a logger with an unsteady clock aims for."""
    for unit in (HOUR, MINUTE, SECOND):
        nearest = round(step / unit) * unit
        if abs(nearest - step) <= step / 50:
            return nearest
    return step
