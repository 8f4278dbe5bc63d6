"""The calendars that a series can follow."""

from dataclasses import dataclass
from datetime import MAXYEAR

import numpy as np
import pandas as pd

from volt_core.errors import OptionError

YEAR = pd.Timedelta(days=365.2425)


class Calendar:
    name = "weekdays"
    frequency = "1d"

    def on_grid(self, series: pd.Series) -> pd.Series:
        return series

    def after(self, last_time: pd.Timestamp, horizon: int) -> pd.DatetimeIndex:
        """The next `horizon` times, in the zone of `last_time`."""
        raise NotImplementedError


@dataclass(frozen=True)
class FixedStep(Calendar):
    step: pd.Timedelta

    def after(self, last_time: pd.Timestamp, horizon: int) -> pd.DatetimeIndex:
        _check_reach(last_time, years=horizon * (self.step / YEAR))
        return pd.date_range(last_time, periods=horizon + 1, freq=self.step, unit="us")[1:]


@dataclass(frozen=True)
class Weekdays(Calendar):
    def after(self, last_time: pd.Timestamp, horizon: int) -> pd.DatetimeIndex:
        days = np.busday_offset(last_time.date(), np.arange(1, horizon + 1), roll="backward")
        return _at_time_of(last_time, days)


@dataclass(frozen=True)
class Months(Calendar):
    step: int
    day: int  # A shorter month uses its last day, so 31 means month ends.
    on_weekdays: bool = False

    def after(self, last_time: pd.Timestamp, horizon: int) -> pd.DatetimeIndex:
        _check_reach(last_time, years=horizon * self.step / 12)
        months = np.datetime64(last_time.date(), "M") + self.step * np.arange(1, horizon + 1)
        ends = (months + 1).astype("datetime64[D]") - 1
        days = np.minimum(months.astype("datetime64[D]") + (self.day - 1), ends)
        if self.on_weekdays:
            # Back from a weekend, unless that would leave the month.
            days = np.busday_offset(days, 0, roll="modifiedpreceding")
        return _at_time_of(last_time, days)


def _at_time_of(time: pd.Timestamp, days: np.ndarray) -> pd.DatetimeIndex:
    index = pd.DatetimeIndex(days.astype("datetime64[us]")) + (time - time.normalize())
    return index.tz_localize(time.tz)


def _check_reach(last_time: pd.Timestamp, years: float) -> None:
    if last_time.year + years >= MAXYEAR - 1:
        raise OptionError(f"The horizon reaches the year {MAXYEAR}. Choose a shorter horizon.")
