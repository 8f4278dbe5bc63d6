"""Infer a series' calendar from its latest times."""

import pandas as pd

from app.calendars.rules import YEAR, Calendar, FixedStep, Months, Weekdays
from volt_core.errors import DataError
from volt_core.kinds import Kind

RECENT = 400
DAY = pd.Timedelta(days=1)
SATURDAY = 5


def check_calendar(name: str) -> str:
    return name


def infer_calendar(
    index: pd.DatetimeIndex, kind: Kind, *, name: str | None = None, series_id: str | None = None
) -> Calendar:
    """Weekdays, whole months or a fixed step. `index` is sorted, and may have gaps."""
    if len(index) < 2:
        raise DataError("One observation does not show how often a series is observed. Add more.")
    times = index[-RECENT:]
    step = (times[1:] - times[:-1]).sort_values()[(len(times) - 2) // 2]
    on_weekdays = kind != "wind" and bool((times.day_of_week < SATURDAY).all())
    if step == DAY and on_weekdays:
        return Weekdays()
    if step >= 28 * DAY:
        months = round(12 * (step / YEAR))
        # A weekend or a holiday can move a month's first or last trading day by a few days.
        if (times.days_in_month - times.day).max() <= 4:
            return Months(months, 31, on_weekdays)
        if times.day.max() - times.day.min() <= 4:
            return Months(months, int(times.day.value_counts().idxmax()), on_weekdays)
    return FixedStep(step)
