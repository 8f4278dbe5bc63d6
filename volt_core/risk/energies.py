"""Energy: power summed over the hours of each local day, or of a window."""

import re
from dataclasses import dataclass
from datetime import UTC, tzinfo
from itertools import pairwise
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from volt_core.calendars import Calendar
from volt_core.data.kinds import PRICE_KINDS
from volt_core.data.levels import DEFAULT_LEVELS, level_name
from volt_core.data.units import UNITS, as_unit, factor, suits
from volt_core.errors import OptionError
from volt_core.risk import windows
from volt_core.risk.monte_carlo import error_of_mean
from volt_core.risk.positions import Position
from volt_core.risk.tails import quantiles

Stamp = Literal["start", "end"]

_HOUR, _DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)
_CALENDAR_UNITS = {"d": "days", "w": "weeks", "mo": "months", "y": "years"}


@dataclass(frozen=True, eq=False)
class Energy:
    """The energy of some periods. Each array has a value for each.

    Attributes:
        totals: (n_paths, periods), to pass to `quantiles` or `probability`.
        start, end: Of the part of the period that the forecast covers, on the local clock.
        hours: The hours summed.
        partial: Whether they are fewer than the whole day or window has.
        unit: Such as `kWh`. None if the power has no unit.
    """

    totals: Position
    start: pd.DatetimeIndex
    end: pd.DatetimeIndex
    hours: np.ndarray
    partial: np.ndarray
    unit: str | None

    def table(self, levels: ArrayLike = DEFAULT_LEVELS) -> pd.DataFrame:
        """By each period's start: its mean and quantiles, with their Monte Carlo errors."""
        paths = self.totals.paths
        columns = {name: getattr(self, name) for name in ("end", "hours", "partial", "unit")}
        columns |= {"mean": paths.mean(axis=0), "mean_error": error_of_mean(paths.T)}
        found = quantiles(self.totals, wanted := np.ravel(levels))
        for name, value, error in zip(
            map(level_name, wanted), found.value, found.error, strict=True
        ):
            columns |= {name: value, f"{name}_error": error}
        columns |= {"resolved": found.resolved, "paths_needed": found.paths_needed}
        return pd.DataFrame(columns, self.start.rename("time"))


def energy(
    position: Position,
    *,
    by: Literal["day", "window"] | None = None,
    stamp: Stamp = "start",
    unit: str | None = None,
    window_from: windows.Bound = None,
    window_to: windows.Bound = None,
    timezone: str | None = None,
) -> Energy:
    """Each path's energy `by` local day or, if one is given, over a `Window`.

    A value is the mean power of the step that its time starts or, with `stamp="end"`, ends.
    A step that straddles an edge of a period counts in proportion. A series in kWh or the like
    holds each step's energy already, and is summed.
    """
    if position.kind in PRICE_KINDS:
        raise OptionError(
            f"Energy is a sum of power, and this is {position.kind}. Forecast a power series."
        )
    if position.kind == "wind" or (position.unit in UNITS and suits(position.unit, "wind")):
        raise OptionError("Energy is a sum of power, and this is wind. Give a power curve.")
    if by not in (None, "day", "window") or stamp not in ("start", "end"):
        raise OptionError(f"by is 'day' or 'window', and stamp 'start' or 'end'; got {by, stamp}.")
    zone = windows.zone_of(position, timezone)
    starts, ends = _intervals(position, zone, stamp)
    first = _edge("window_from", window_from, position, starts)
    last = _edge("window_to", window_to, position, ends)
    covered = max(first, starts[0]), min(last, ends[-1])
    if covered[0] >= covered[1]:
        raise windows.empty_window(position, zone)
    if by == "window" or (by is None and (window_from, window_to) != (None, None)):
        edges = pd.DatetimeIndex([first, last])
    elif (ends - starts).max() > _DAY + 2 * _HOUR:
        raise OptionError("These steps are longer than a day. Set by to 'window'.")
    else:
        days = pd.date_range(covered[0].date(), covered[1].date() + pd.Timedelta(days=1))
        edges = windows.localize(days, zone)

    own, wanted = _of_energy(position.unit), _of_energy(unit)
    scale = np.full(len(starts), factor(own, wanted))
    if own and own == position.unit:
        scale /= ((ends - starts) / _HOUR).to_numpy()
    periods = []
    for opens, closes in pairwise(edges):
        start, end = max(opens, covered[0]), min(closes, covered[1])
        steps = slice(ends.searchsorted(start, "right"), starts.searchsorted(end))
        if start < end and steps.start < steps.stop:
            after, before = (ends[steps] - start) / _HOUR, (starts[steps] - start) / _HOUR
            hours = after.to_numpy().clip(max=(end - start) / _HOUR) - before.to_numpy().clip(0)
            partial = hours.sum() < (closes - opens) / _HOUR - 1e-6
            total = position.paths[:, steps] @ (hours * scale[steps])
            periods.append((total, start, end, hours.sum(), partial))
    if not periods:
        raise windows.empty_window(position, zone)
    totals, begun, ended, summed, partials = zip(*periods, strict=True)
    return Energy(
        Position(np.column_stack(totals), 0.0),
        pd.DatetimeIndex(begun),
        pd.DatetimeIndex(ended),
        np.array(summed),
        np.array(partials),
        wanted or own,
    )


def _of_energy(unit: str | None) -> str | None:
    """kWh for kW, and for kWh itself."""
    if unit is None:
        return None
    known = UNITS.get(name := as_unit(unit))
    if known is None:
        return f"{name} h"
    return f"{name}h" if known.quantity == "power" else name


def _edge(name: str, bound: windows.Bound, held: Position, edges: pd.DatetimeIndex) -> pd.Timestamp:
    is_last = name == "window_to"
    if bound is None:
        return edges[-1 if is_last else 0]
    if isinstance(bound, int | np.integer):
        return edges[windows.column_of(name, bound, held)]
    return windows.moment(name, bound, edges.tz, end_of_day=is_last)


def _intervals(
    position: Position, zone: tzinfo, stamp: Stamp
) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
    """When each step starts and ends. Days and months follow the clock, so they vary in length."""
    times, dated = windows.stamps(position, zone), windows.is_dated(position)
    given = pd.DatetimeIndex(position.times)
    step = _step(given, position.calendar)
    if isinstance(step, pd.Timedelta):
        return (times, times + step) if stamp == "start" else (times - step, times)

    # The calendar of midnights is one of dates, which has no zone.
    clock = (given.tz or zone) if given.is_normalized else getattr(position.calendar, "zone", UTC)
    local = times.tz_convert(clock).tz_localize(None)
    # A date names its whole day, and the last day of a month names the months up to it.
    closes = step.kwds.keys() & {"months", "years"} and local.is_month_end.all()
    if (closes and given.is_normalized) or (dated and stamp == "end"):
        local, stamp = local + _DAY, "end"
    starts, ends = (local, local + step) if stamp == "start" else (local - step, local)
    return tuple(windows.localize(each, clock).tz_convert(zone) for each in (starts, ends))


def _step(times: pd.DatetimeIndex, calendar: Calendar | None) -> pd.Timedelta | pd.DateOffset:
    if calendar is not None:
        if match := re.fullmatch(r"(\d+)(d|w|mo|y)", calendar.frequency):
            return pd.DateOffset(**{_CALENDAR_UNITS[match[2]]: int(match[1])})
        return pd.Timedelta(calendar.frequency)
    if len(times) < 2:
        raise OptionError("One time gives no length of a step. Give at least two steps.")
    if not times.is_normalized:
        return (times[1:] - times[:-1]).min()
    days = pd.Timedelta(np.diff(times.tz_localize(None)).min()).days
    if days > 1 and (times.is_month_start.all() or times.is_month_end.all()):
        return pd.DateOffset(months=round(days / 30.4))
    return pd.DateOffset(days=days)
