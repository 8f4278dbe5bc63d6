"""Infer the calendar of a series that has at most one observation a day."""

import numpy as np

from volt_core.calendars.candidates import Attendance, cheapest
from volt_core.calendars.clock import (
    DAY,
    UTC,
    ZONES,
    commonest,
    distinct,
    first_days,
    month_numbers,
    to_wall,
    weekday,
)
from volt_core.calendars.markets import ALWAYS, WEEKDAYS, hours_of, zone_of
from volt_core.calendars.periods import (
    BACK,
    FORWARD,
    MONTH_END,
    Days,
    Months,
    Periodic,
    label_days,
    local_days,
)

_RECENT_DAYS, _RECENT_PERIODS = 4 * 365, 12 * 365
_MONTH = 365.25 / 12
_MISPLACED_LABEL = 5.0
_FRIDAY = 4


def infer_periodic(times: np.ndarray, dated: bool, markets: dict[str, float]) -> Periodic:
    likeliest = next(iter(markets))
    zone = UTC if dated else _steadiest_zone(times, likeliest)
    wall = to_wall(times, zone)
    time_of_day, _ = commonest(wall[-60:] % DAY)
    days = distinct(local_days(wall, time_of_day))
    gaps = days[1:] - days[:-1] if len(days) > 1 else np.ones(1, int)
    step, _ = commonest(gaps[-200:])
    always = list(markets) == [ALWAYS]
    if step == 1 or (step < 7 and not always and (weekday(days) <= _FRIDAY).all()):
        cycle: Days | Months = Days()
        market = Attendance(days[days >= days[-1] - _RECENT_DAYS]).best(markets)
    else:
        days = days[min(np.searchsorted(days, days[-1] - _RECENT_PERIODS), max(len(days) - 8, 0)) :]
        cycle = _monthly(days) or _every(step, days)
        market = _labelling_market(days, cycle, markets)
    # Stamps at an exchange's open or close follow its clocks, even if those have not yet changed.
    hours = None if dated else hours_of(market, int(days[-1]))
    if hours and time_of_day:
        local = to_wall(times, hours.zone)
        clock, share = commonest(local % DAY)
        same_days = local_days(local[-1:], clock) == local_days(wall[-1:], time_of_day)
        if clock in (hours.open, hours.close) and share > 0.9 and same_days.all():
            zone, time_of_day = hours.zone, clock
    return Periodic(likeliest if len(markets) == 1 else market, market, cycle, zone, time_of_day)


def _steadiest_zone(times: np.ndarray, market: str) -> str:
    """By rank: one time of day all year, then few weekends, then midnight for a market."""

    def rank(zone: str) -> tuple[float, float, bool]:
        wall = to_wall(times, zone)
        clock, share = commonest(wall % DAY)
        if market == ALWAYS:
            return -share, 0, False
        weekends = (weekday(wall // DAY) > _FRIDAY).mean()
        return -share, weekends > 0.1, clock != 0

    return min(dict.fromkeys([UTC, zone_of(market) or UTC, *ZONES]), key=rank)


def _monthly(days: np.ndarray) -> Months | None:
    gaps = np.diff(days)
    if np.median(gaps) < 27:
        return None
    months = month_numbers(days)
    step = max(commonest(np.rint(gaps / _MONTH).astype(int))[0], 1)
    anchor, _ = commonest(months % step)
    usual_day, _ = commonest(days - first_days(months) + 1)
    # A month's ends come first, so that they win whenever they explain the days as well.
    cycles = [
        Months(step, anchor, day, roll)
        for day, roll in [(MONTH_END, BACK), (1, FORWARD), (usual_day, BACK), (usual_day, FORWARD)]
    ]

    def distance(cycle: Months) -> float:
        errors = [_label_errors(days, cycle, market) for market in (ALWAYS, WEEKDAYS, "XNYS")]
        return min(np.minimum(error, 5).mean() for error in errors)

    best = min(cycles, key=distance)
    drifts = len(gaps) > 3 and (gaps == gaps[0]).all() and gaps[0] < 360 and distance(best) > 0
    return None if drifts or distance(best) > 2 else best


def _every(step: int, days: np.ndarray) -> Days:
    if commonest(np.diff(days))[1] < 0.25:
        step = int(np.median(np.diff(days)))
    phase, share = commonest(days % step)
    anchor = phase if share > 0.5 else int(days[-1])
    shifts = np.sign((days[:-1] - anchor + step // 2) % step - step // 2).sum()
    ends_week = weekday(np.array(anchor)) in (_FRIDAY - 1, _FRIDAY) and step % 7 == 0
    return Days(step, anchor, BACK if shifts < 0 or (shifts == 0 and ends_week) else FORWARD)


def _label_errors(days: np.ndarray, cycle: Days | Months, market: str) -> np.ndarray:
    return np.abs(label_days(cycle, market, cycle.period_of(days)) - days)


def _labelling_market(days: np.ndarray, cycle: Days | Months, markets: dict[str, float]) -> str:
    """The market whose closed days move the labels. With 24/7 they never move."""
    if isinstance(cycle, Days) and cycle.step % 7:
        return ALWAYS
    # Labels that have never moved are taken to be fixed, unless the user named a market.
    unmoved = 1.0 if len(markets) == 1 else -1.0
    options = sorted((markets | {ALWAYS: unmoved}).items(), key=lambda option: option[1])
    return cheapest(
        options,
        lambda market: _MISPLACED_LABEL * np.count_nonzero(_label_errors(days, cycle, market)),
    )
