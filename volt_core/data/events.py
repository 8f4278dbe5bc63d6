"""Scheduled news, such as earnings reports and central bank days."""

from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any, Self

import numpy as np
import pandas as pd

from volt_core.data.times import parse_time
from volt_core.errors import DataError


@dataclass(frozen=True, eq=False)
class Events:
    """Each is in one of three sorted arrays, by how it was written.

    A schedule is known ahead, so an origin hides none of it.

    Attributes:
        dates: Sessions whose close first shows the news.
        local_times: Announcements by the market's own clock.
        instants: Announcements that came with a zone, in UTC.
    """

    dates: np.ndarray
    local_times: np.ndarray
    instants: np.ndarray

    @classmethod
    def of(cls, given: Any) -> Self:
        """From dates, times or ISO 8601 text. A midnight is a date."""
        if isinstance(given, cls):
            return given
        if isinstance(given, str | date | np.datetime64):
            given = [given]
        if not np.iterable(given) or isinstance(given, pd.DataFrame | dict):
            raise DataError("events must be a list of dates or times, such as ['2024-03-01'].")
        dates, local_times, instants = [], [], []
        for time in map(_as_time, given):
            if time.time() == datetime.min.time():
                dates.append(time.replace(tzinfo=None))
            elif time.tzinfo is None:
                local_times.append(time)
            else:
                instants.append(time.astimezone(UTC).replace(tzinfo=None))
        return cls(
            *(np.unique(np.array(each, "M8[us]")) for each in (dates, local_times, instants))
        )

    def __len__(self) -> int:
        return len(self.dates) + len(self.local_times) + len(self.instants)


def _as_time(given: Any) -> datetime:
    if isinstance(given, datetime) and given is not pd.NaT:
        return given
    try:
        return parse_time(str(given))
    except ValueError as error:
        raise DataError(f"In events, {error}.") from None
