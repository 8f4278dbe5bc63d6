"""Infer the sessions of a series that has several observations a day."""

import math
from functools import cache

import numpy as np

from volt_core.calendars.candidates import Attendance, cheapest
from volt_core.calendars.clock import DAY, HOUR, MINUTE, NEW_YORK, UTC, ZONES, commonest, to_wall
from volt_core.calendars.currencies import ROLLOVER
from volt_core.calendars.markets import ALWAYS, CLOSING_AUCTION, WEEKDAYS, Hours, hours_of, zone_of
from volt_core.calendars.sessions import Sessions, session_days
from volt_core.data.kinds import Kind

_RECENT = 45 * DAY
_SHORTEST_BREAK = 45 * MINUTE
_US_EXTENDED_HOURS = (4 * HOUR, 20 * HOUR)
_INEXACT_OPEN, _WRITTEN_AS_UTC = 4.0, 1.0


def infer_sessions(
    times: np.ndarray, step: int, kind: Kind, markets: dict[str, float]
) -> Sessions | None:
    """None if the series runs round the clock, or keeps to no pattern."""
    sessions = _on_exchange_hours(times, step, markets)
    if sessions is None and times[-1] - times[0] < DAY and kind != "generic":
        sessions = _within_one_session(times, step, next(iter(markets)))
    sessions = sessions or _on_own_hours(times, step, kind, markets)
    if sessions is None and len(markets) == 1 and DAY % step == 0:
        # The user named the market, so its closed days hold although the bars show no hours.
        return Sessions(next(iter(markets)), step, UTC, np.arange(times[-1] % step, DAY, step))
    return sessions


def _usual_bars(wall: np.ndarray, step: int) -> np.ndarray:
    """The times of day that recently had bars, without strays and with short holes filled."""
    clocks, counts = np.unique(wall[wall >= wall[-1] - _RECENT] % DAY, return_counts=True)
    bars = _latest_hours(wall, clocks[counts > counts.max() / 4])
    holes = np.diff(bars)
    short = (holes > step) & (holes < _SHORTEST_BREAK) & (holes % step == 0)
    fill = [np.arange(bars[hole], bars[hole + 1], step) for hole in np.flatnonzero(short)]
    return np.unique(np.concatenate([bars, *fill]))


def _latest_hours(wall: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """The usual bars, or those of the last three whole days if they agree on other hours."""
    days = wall // DAY
    edges = np.flatnonzero(np.diff(days))[-4:] + 1
    if len(edges) < 4:
        return usual
    first, *others = np.split(wall[edges[0] : edges[-1]] % DAY, edges[1:-1] - edges[0])
    today = wall[edges[-1] :] % DAY
    steady = all(np.array_equal(first, each) for each in others) and np.isin(today, first).all()
    return first if steady and len(first) > 1 else usual


def _is_regular(bars: np.ndarray, step: int) -> bool:
    """A session's first and last bars may be short, but no more than those."""
    return len(bars) > 1 and (np.diff(bars) < step).sum() <= 3


def _on_exchange_hours(times: np.ndarray, step: int, markets: dict[str, float]) -> Sessions | None:
    """Bars that span an exchange's hours, by its clocks or by local times that lost their zone."""
    recent = times[times >= times[-1] - _RECENT]
    bars_in = cache(lambda zone: _usual_bars(to_wall(recent, zone), step))
    days_in = cache(lambda zone: Attendance(to_wall(times, zone) // DAY))
    if len(bars_in(UTC)) * step >= DAY:
        return None

    @cache
    def fit(market: str) -> tuple[float, Sessions | None]:
        hours = hours_of(market, int(times[-1] // DAY))
        if hours is None:
            return math.inf, None
        spans = [(hours.open, hours.close), *([_US_EXTENDED_HOURS] if market == "XNYS" else [])]
        fits: list[tuple[float, Sessions | None]] = [(math.inf, None)]
        for zone, cost in ((hours.zone, 0.0), (UTC, _WRITTEN_AS_UTC)):
            bars = bars_in(zone)
            for opens, closes in spans:
                starts = -step < bars[0] - opens <= step
                ends = -step <= bars[-1] - closes < max(step, CLOSING_AUCTION + 1)
                if starts and ends and _is_regular(bars, step):
                    inexact = _INEXACT_OPEN * (bars[0] not in (opens, opens + step))
                    misfit = cost + inexact + days_in(zone).misfit(market)
                    fits.append((misfit, Sessions(market, step, zone, bars, hours)))
        return min(fits, key=lambda each: each[0])

    _, best = fit(cheapest(markets.items(), lambda market: fit(market)[0]))
    if best and len(markets) > 1 and days_in(best.zone).share_on_closed_days(best.name) > 0.1:
        return None
    return best


def _within_one_session(times: np.ndarray, step: int, market: str) -> Sessions | None:
    """Too few bars to show a whole session, but all inside the likeliest market's hours."""
    hours = hours_of(market, int(times[-1] // DAY))
    if hours is None:
        return None
    for zone in (hours.zone, UTC):
        clocks = to_wall(times, zone) % DAY
        for bars in (_starts(hours, step), _starts(hours, step) + step):
            if np.isin(clocks, bars).all():
                return Sessions(market, step, zone, bars, hours)
    return None


def _starts(hours: Hours, step: int) -> np.ndarray:
    edges = [hours.open, *(hours.lunch or ()), hours.close]
    parts = zip(edges[::2], edges[1::2], strict=True)
    return np.concatenate([np.arange(opens, closes, step) for opens, closes in parts])


def _on_own_hours(
    times: np.ndarray, step: int, kind: Kind, markets: dict[str, float]
) -> Sessions | None:
    """Currencies, futures, and whatever else closes at times that only its data shows."""
    gaps = np.diff(times)
    weekends = gaps > DAY + HOUR
    if gaps.max() < 2 * HOUR + step:
        return _currency_week(times, step, kind, markets)
    reopenings = times[1:][weekends if weekends.any() else gaps > gaps.max() / 2]
    zone = _session_zone(times, reopenings, step, next(iter(markets)))
    wall = to_wall(times, zone)
    bars = _usual_bars(wall, step)
    if not _is_regular(bars, step):
        return None
    holes = np.diff(bars, prepend=bars[-1] - DAY)
    nightly = holes.max() >= step + 2 * HOUR and wall[-1] - wall[0] > DAY
    if nightly:
        opens = int(bars[holes.argmax()])
    elif weekends.any():
        opens, _ = commonest(to_wall(reopenings, zone) % DAY)
    else:
        return _currency_week(times, step, kind, markets)
    bars = np.sort((bars - opens) % DAY + opens)
    if bars[-1] >= DAY and opens >= DAY // 2:
        bars -= DAY
    # A bar from when it opened earlier would count for the day before.
    in_hours = (wall - bars[0]) % DAY <= bars[-1] - bars[0]
    market = Attendance(session_days(wall[in_hours], int(bars[0]))).best(markets)
    if not nightly and market in (ALWAYS, "sun-fri", "mon-sat"):
        return None
    hours = hours_of(market, int(times[-1] // DAY))
    return Sessions(market, step, zone, bars, hours if hours and hours.zone == zone else None)


def _session_zone(times: np.ndarray, reopenings: np.ndarray, step: int, market: str) -> str:
    """By rank: the fewest times of day, the steadiest reopening, then a customary one."""
    own = zone_of(market)

    def rank(zone: str) -> tuple[int, float, bool]:
        clocks = len(np.unique(to_wall(times[-3000:], zone) % DAY))
        opens, share = commonest(to_wall(reopenings, zone) % DAY)
        customary = zone == NEW_YORK and 0 <= opens - ROLLOVER <= max(step, HOUR)
        return clocks, -share, not customary

    return min(dict.fromkeys([own or UTC, *ZONES]), key=rank)


def _currency_week(
    times: np.ndarray, step: int, kind: Kind, markets: dict[str, float]
) -> Sessions | None:
    """No weekend has been seen: Sunday to Friday at 17:00 in New York, unless bars deny it."""
    if DAY % step or next(iter(markets)) != WEEKDAYS or (kind != "fx" and len(markets) > 1):
        return None
    wall = to_wall(times, NEW_YORK)
    opens = ROLLOVER - DAY
    bars = np.arange(opens + (wall[-1] - opens) % step, ROLLOVER, step)
    if Attendance(session_days(wall, int(bars[0]))).share_on_closed_days(WEEKDAYS):
        return None
    return Sessions(WEEKDAYS, step, NEW_YORK, bars)
