"""The one type that carries a series from a file or the store to a model."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, Self, TypeAlias, TypedDict, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from volt_core.calendars import Calendar, check_calendar
from volt_core.data import coercion
from volt_core.data.covariates import Covariates
from volt_core.data.events import Events
from volt_core.data.kinds import MODEL_SCALE, WEATHER_KINDS, Kind, check_values
from volt_core.data.observing import on_grid, with_calendar
from volt_core.data.power import within_capacity
from volt_core.data.times import as_origin, in_words, plain_times, zoned_times
from volt_core.data.units import as_unit, check_unit
from volt_core.errors import DataError, OptionError

# Below this, even a constant volatility is uncertain by more than an eighth.
MIN_OBSERVATIONS = 30

_TRADING_DAYS = 252.0
_DAY = np.timedelta64(1, "D")
_YEAR_IN_DAYS = 365.25

Data: TypeAlias = "TimeSeries | pd.Series | pd.DataFrame | ArrayLike"


class Parts(TypedDict, total=False):
    """What a caller may add to a series. `TimeSeries` says what each means."""

    calendar: Any
    events: Any
    covariates: Any
    capacity: Any
    unit: Any
    timezone: Any
    coordinates: Any


# How each is checked. A part that has `known_at` is cut at an origin with the values.
_PARTS: dict[str, Callable[[Any], Any]] = {
    "calendar": lambda given: given if isinstance(given, Calendar) else check_calendar(str(given)),
    "events": Events.of,
    "covariates": Covariates.of,
    "capacity": coercion.as_capacity,
    "unit": as_unit,
    "timezone": coercion.as_zone,
    "coordinates": coercion.as_place,
}
# The parts that only some models read.
INPUTS = ("bars", "events", "covariates", "capacity")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TimeSeries:
    """A series and all that is known about it. It never changes. Make one with `TimeSeries.of`.

    Attributes:
        values: Oldest first, with NaN for a missing one.
        times: One for each value, or None for a bare array.
        steps: Model time: increasing whole numbers, which `observed` takes from the calendar.
        name: A ticker's suffix, such as `.L`, hints at its exchange.
        calendar: When observations are expected. Until it is inferred, a market's name or None.
        future: The times after the last value, where a joint forecast overrules the calendar.
        bars: (values, 3): the open, high and low of each close.
        events: Scheduled news, past and future.
        covariates: Values that are known or forecast ahead.
        capacity: The most that the series can reach.
        unit: Of the values, such as `m/s`.
        timezone: Where it was observed, such as `Europe/Paris`.
        coordinates: (latitude, longitude) in degrees.
        notes: Doubts about the data, which its forecasts carry as warnings.
    """

    values: np.ndarray
    times: pd.DatetimeIndex | None
    steps: np.ndarray
    kind: Kind
    name: str | None = None
    calendar: Calendar | str | None = None
    future: pd.DatetimeIndex | None = None
    bars: np.ndarray | None = None
    events: Events | None = None
    covariates: Covariates | None = None
    capacity: float | None = None
    unit: str | None = None
    timezone: str | None = None
    coordinates: tuple[float, float] | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for array in (self.values, self.steps, self.bars):
            if array is not None:
                array.flags.writeable = False

    @classmethod
    def of(
        cls,
        data: Data,
        kind: Kind | None = None,
        *,
        name: str | None = None,
        as_of: str | datetime | None = None,
        **parts: Unpack[Parts],
    ) -> "TimeSeries":
        """A checked copy of a Series, a 1-D array, a DataFrame of one column, or one of bars.

        `kind` is `stock` unless the data is a TimeSeries, which keeps what is not given again.
        Whatever follows `as_of` is dropped unread.
        """
        checked = isinstance(data, TimeSeries)
        if not isinstance(data, TimeSeries):
            values, times, bars, own_name = coercion.as_columns(data)
            data = cls(
                values=values,
                times=times,
                steps=np.arange(len(values)),
                kind=kind or "stock",
                name=own_name,
                bars=bars,
            )
        elif kind not in (None, data.kind):
            raise OptionError(f"The series has kind {data.kind!r}, not {kind!r}. Leave kind out.")
        if unknown := sorted(parts.keys() - _PARTS.keys()):
            raise TypeError(f"Unexpected argument {unknown[0]!r}. A series takes: {list(_PARTS)}.")
        given = {part: _PARTS[part](value) for part, value in parts.items() if value is not None}
        if data.times is None and (dated := given.keys() & {"calendar", "events", "covariates"}):
            raise OptionError(f"{min(dated)} needs a series with times. Give it a DatetimeIndex.")
        check_unit(given.get("unit"), data.kind)
        series = replace(data, name=name or data.name, **given) if given or name else data
        series = series if as_of is None else series.until(str(as_of))
        if not checked:
            check_values(series.values, series.kind, series.times)
        return series

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        span = "" if self.times is None or not len(self) else f", to {self.place(-1)}"
        held = "".join(f", with {name}" for name in self.inputs)
        return f"<TimeSeries {self.name or ''!r}: {len(self):,} {self.kind} values{span}{held}>"

    @property
    def index(self) -> pd.DatetimeIndex | None:
        """The same as `times`."""
        return self.times

    @property
    def inputs(self) -> list[str]:
        """The names of the model inputs that it holds."""
        return [name for name in INPUTS if getattr(self, name) is not None]

    @property
    def ceiling(self) -> float:
        """The most that power can reach: its capacity, or else the highest value seen."""
        return self.capacity or float(np.nanmax(self.values))

    @property
    def bounds(self) -> tuple[float, ...]:
        """The values that have a probability rather than a density: calm, no power, full power."""
        if self.kind == "power":
            return 0.0, self.ceiling
        return (0.0,) if self.kind == "wind" else ()

    @property
    def weather_driven(self) -> bool:
        """Whether it is wind or power with a weather forecast."""
        return self.kind in WEATHER_KINDS and self.covariates is not None

    @property
    def elapsed(self) -> np.ndarray:
        """Steps between each observation and the next."""
        return (self.steps[1:] - self.steps[:-1]).astype(np.float64)

    @property
    def steps_per_year(self) -> float:
        """Measured over the history, so nights and holidays count. 252 without timestamps."""
        if self.times is None:
            return _TRADING_DAYS
        times = coercion.utc_times(self.times)
        years = (times[-1] - times[0]) / _DAY / _YEAR_IN_DAYS
        return float((self.steps[-1] - self.steps[0]) / years)

    def to_pandas(self) -> pd.Series:
        """The values, by time or else by step."""
        return pd.Series(
            self.values, self.steps if self.times is None else self.times, name=self.name
        )

    def place(self, position: int) -> str:
        """An observation's time or position, for a message."""
        if self.times is None:
            return f"position {position} of those fitted"
        return in_words(self.times[position])

    def select(self, rows: slice | np.ndarray) -> Self:
        """Some of its rows. To hide the future from a model, use `until`."""
        if isinstance(rows, slice) and rows.indices(len(self)) == (0, len(self), 1):
            return self
        aligned = {name: getattr(self, name) for name in ("values", "times", "steps", "bars")}
        return replace(self, **{k: v[rows] for k, v in aligned.items() if v is not None})

    def until(self, origin: int | str | datetime) -> Self:
        """All that was known at a time, or at the observation in a position.

        Every forecast and backtest cuts its data in this way, and in no other.
        """
        if isinstance(origin, int | np.integer):
            end = int(origin) + 1
        elif self.times is None:
            raise OptionError("as_of needs series with a DatetimeIndex. Slice an array instead.")
        else:
            end = int((self.times <= as_origin(origin, self.times.tz)).sum())
        return self._known_at_end(slice(end))

    def _known_at_end(self, rows: slice) -> Self:
        past = self.select(rows)
        if past.future is not None and rows.stop != len(self):
            past = replace(past, future=None)
        issued = {k: v for k, v in vars(past).items() if hasattr(v, "known_at")}
        if not issued or past.times is None:
            return past
        seen = coercion.utc_times(past.times)[~np.isnan(past.values)]
        known: dict[str, Any] = {
            k: v.known_at(seen[-1]) if len(seen) else None for k, v in issued.items()
        }
        return replace(past, **known)

    def observed(self, latest: int | None = None) -> Self:
        """The `latest` values that were seen, with its calendar inferred and its steps set by it.

        So an expected time with no value is elapsed time, whether it has a row or not. Rows that
        only pad a closed market, and extra ones within a step, are left out.
        """
        missing = np.isnan(self.values)
        seen = self.select(~missing) if missing.any() else self
        if seen.times is None or len(seen) < 2:
            return seen.select(slice(-latest, None)) if latest else seen
        if not isinstance(seen.calendar, Calendar):
            seen = with_calendar(seen)
        count = latest or len(seen)
        # One more row, to tell whether the first is a repeat or shares its step.
        kept = on_grid(seen.select(slice(-count - 1, None)))
        if len(kept) <= count < len(seen) - 1:
            kept = on_grid(seen)
        return kept.select(slice(-count, None))

    def window(self, end: int, lookback: int) -> Self:
        """The `lookback` observations before position `end`, if they can be fitted."""
        window = self._known_at_end(slice(max(min(end, len(self)) - lookback, 0), end))
        if len(window) < MIN_OBSERVATIONS:
            raise DataError(
                f"The history is too short: it has {len(window)} observations, and a forecast "
                f"needs at least {MIN_OBSERVATIONS}."
            )
        window = within_capacity(window) if self.kind == "power" else window
        scaled = MODEL_SCALE[self.kind].forward(window.values)
        if not np.count_nonzero(scaled != scaled[0]):
            raise DataError(
                f"The history is constant: the latest {len(window)} observations all equal "
                f"{window.values[-1]:g}, so there is no volatility to learn. "
                "Use a longer lookback or another series."
            )
        return window

    def fitted(self, lookback: int) -> Self:
        """What a forecast made now would fit, or a DataError that says why it cannot."""
        history = self.observed(lookback)
        return history.window(len(history), lookback)

    def ahead(self, horizon: int) -> pd.DatetimeIndex | None:
        """The times of the steps after the last row of an observed series, in its own zone."""
        if self.future is not None:
            return self.future[:horizon]
        if self.times is None or not isinstance(self.calendar, Calendar):
            return None
        return zoned_times(self.calendar.after(plain_times(self.times)[-1], horizon), self.times.tz)

    def expected(self) -> pd.Series:
        """The values of an observed series, with NaN at each expected time that has none."""
        if self.times is None or not isinstance(self.calendar, Calendar):
            return self.to_pandas()
        values = self.calendar.on_grid(
            pd.Series(self.values, plain_times(self.times), name=self.name)
        )
        return values.set_axis(zoned_times(values.index, self.times.tz))
