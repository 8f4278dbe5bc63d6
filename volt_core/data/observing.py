"""Lay a series' rows on its calendar. `TimeSeries.observed` is the way in."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from volt_core.calendars import Calendar
from volt_core.calendars.clock import micros
from volt_core.calendars.doubts import guessed_exchange
from volt_core.calendars.inference import DAILY_ROWS, RECENT_ROWS, calendar_of, end_in_dates
from volt_core.calendars.rows import calendar_without_padding, extra_rows
from volt_core.data.kinds import PRICE_KINDS
from volt_core.data.times import plain_times

if TYPE_CHECKING:
    from volt_core.data.series import TimeSeries

Series = TypeVar("Series", bound="TimeSeries")


def with_calendar(series: Series) -> Series:
    """With the calendar that its latest rows show, and a note if that is a guess."""
    assert series.times is not None and not isinstance(series.calendar, Calendar)
    index = plain_times(series.times[-RECENT_ROWS:] if len(series) > RECENT_ROWS else series.times)
    times, zoneless = micros(index), index.tz is None
    if zoneless and end_in_dates(times):
        times = times[-DAILY_ROWS:]
    infer = partial(
        calendar_of,
        zoneless=zoneless,
        kind=series.kind,
        name=series.calendar,
        series_id=series.name,
    )
    repeats = _repeats(series, len(times))
    calendar = calendar_without_padding(times, repeats, infer)
    guessed = series.kind == "stock" and series.calendar is None
    notes = guessed_exchange(calendar, times, repeats, series.name) if guessed else ()
    return replace(series, calendar=calendar, notes=series.notes + notes)


def _repeats(series: "TimeSeries", latest: int) -> np.ndarray:
    """Which of the latest rows are prices that did not move."""
    values, repeats = series.values[-latest:], np.zeros(latest, bool)
    if series.kind in PRICE_KINDS:
        repeats[1:] = values[1:] == values[:-1]
    return repeats


def on_grid(series: Series) -> Series:
    """Without rows that pad a closed market or crowd one step, and with its steps."""
    assert series.times is not None and isinstance(series.calendar, Calendar)
    times = micros(plain_times(series.times))
    slots = series.calendar.slots(times)
    extra = extra_rows(times, slots, getattr(series.calendar, "step", 0))
    dropped = extra | (_repeats(series, len(series)) & ~slots.filled)
    if not dropped.any():
        return replace(series, steps=slots.steps)
    # The range of a short bar says nothing of a whole step's.
    short = extra | np.roll(extra, 1)
    bars = None if series.bars is None else np.where(short[:, None], np.nan, series.bars)
    return on_grid(replace(series, bars=bars).select(~dropped))
