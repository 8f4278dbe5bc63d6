"""From pandas to the service's rows, and back in the user's own names and time zone."""

import csv
from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from typing import Any

import numpy as np
import pandas as pd

from volt_client._transport import Transport

BAR_FIELDS = ("open", "high", "low")


@dataclass(frozen=True)
class Clock:
    """How the user writes times. With no `zone`, they are naive."""

    zone: tzinfo | str | None
    # Dates and instants in one table cannot be put back into one zone.
    dated: bool


@dataclass(frozen=True)
class View:
    """What the user calls each series id, and their clock if all the series share one."""

    labels: Mapping[str, Hashable] = field(default_factory=dict)
    clock: Clock | None = None

    def label(self, series_id: str) -> Hashable:
        return self.labels.get(series_id, series_id)

    def series_id(self, label: Hashable) -> str:
        return next((id for id, known in self.labels.items() if known == label), str(label))

    def write_time(self, time: str) -> str:
        """A time with no zone is in that of the data."""
        if self.clock is None or self.clock.zone is None:
            return time
        stamp = pd.Timestamp(datetime.fromisoformat(time))
        if stamp.tz is None:
            stamp = stamp.tz_localize(self.clock.zone, True, "shift_forward")
        return stamp.tz_convert(self.clock.zone).isoformat()

    def timed(self, rows: pd.DataFrame, timezone: str | None = None) -> pd.DataFrame:
        """A table indexed by time, or by series and then time if it has several series."""
        times = self._read_times(rows["time"], timezone)
        table = rows.drop(columns="time").set_axis(times)
        if "series_id" not in table:
            return table
        ids = table.pop("series_id").to_numpy()
        codes, found = pd.factorize(ids)
        names = pd.Index([self.label(id) for id in found])
        table.index = pd.MultiIndex.from_arrays([names[codes], times], names=["series", "time"])
        return table.iloc[np.argsort(codes, kind="stable")]

    def _read_times(self, texts: pd.Series, timezone: str | None) -> pd.DatetimeIndex:
        instants = len(texts) > 0 and "T" in texts.iloc[0]
        times = pd.DatetimeIndex(pd.to_datetime(texts, format="ISO8601", utc=instants), name="time")
        if timezone and instants:
            return times.tz_convert(timezone)
        if self.clock is None:
            return times
        if times.tz is not None:
            return times.tz_convert(self.clock.zone)
        # Some zones change their clocks at midnight.
        return times.tz_localize(self.clock.zone, np.ones(len(times), bool), "shift_forward")


def read_table(transport: Transport, path: str, **params: Any) -> pd.DataFrame:
    """A table with no rows keeps its columns, which only its CSV can name."""
    if rows := transport.json("GET", path, params=params):
        return table_of(rows)
    lines = transport.send("GET", path, params=params | {"format": "csv"}).text.splitlines()
    return pd.DataFrame(columns=next(csv.reader(lines), []))


def table_of(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """A column of nothing but nulls holds NaN, so that arithmetic on it works."""
    table = pd.DataFrame(rows)
    return table.astype({name: float for name in table if table[name].isna().all()})


def columns_of(data: pd.Series | pd.DataFrame) -> pd.DataFrame:
    """A column of floats for each series, indexed by time and oldest first."""
    frame = data
    if isinstance(data, pd.Series):
        frame = data.to_frame(data.name if isinstance(data.name, str | int) else "series")
    if frame.columns.nlevels > 1 or frame.index.nlevels > 1 or frame.columns.has_duplicates:
        raise ValueError(
            "Give each series one column with a name of its own, and each time one row. "
            'Select one level, as in frame["Close"], or unstack the frame.'
        )
    if frame.empty:
        raise ValueError("The data is empty. Pass at least one column of values, with its times.")
    frame = _indexed_by_time(frame)
    if frame.index.hasnans:
        raise ValueError("Some rows have no time (NaT). Drop them, or give each its time.")
    for name, column in frame.items():
        if column.dtype.kind not in "iuf":
            raise ValueError(
                f"Column {name!r} holds {column.dtype}, not numbers. Drop or convert it. "
                "If it names each row's series, pivot the frame to a column for each."
            )
    values = frame.astype(float).sort_index(kind="stable")
    if (infinite := np.isinf(values).any()).any():
        raise ValueError(f"Column {infinite.idxmax()!r} has an infinite value. Make it NaN.")
    return values


def bars_of(data: pd.Series | pd.DataFrame) -> pd.DataFrame | None:
    """Open, high, low and close, if the frame has them. An adjusted close adjusts all four."""
    if isinstance(data, pd.Series):
        return None
    names = {str(name).strip().lower().replace("_", " "): name for name in data.columns}
    if not names.keys() >= {*BAR_FIELDS, "close"}:
        return None
    frame = _indexed_by_time(data).sort_index(kind="stable")
    bars = columns_of(frame[names.get("adj close", names["close"])]).set_axis(["close"], axis=1)
    # A broken bar is no reason to refuse its close.
    raw = {
        n: pd.to_numeric(frame[names[n]], errors="coerce").to_numpy(float, na_value=np.nan)
        for n in (*BAR_FIELDS, "close")
    }
    with np.errstate(all="ignore"):
        scale = bars["close"].to_numpy() / raw["close"]
        return bars.assign(**{name: raw[name] * scale for name in BAR_FIELDS})


def _indexed_by_time(frame: pd.DataFrame) -> pd.DataFrame:
    if (times := _as_times(frame.index)) is not None:
        return frame.set_axis(times)
    found = {name: _as_times(pd.Index(column)) for name, column in frame.items()}
    names = [name for name, times in found.items() if times is not None]
    if len(names) != 1 or len(found) == 1:
        raise ValueError(
            "The data needs its times in the index, or in exactly one column beside the values. "
            "Convert them with pandas.to_datetime, and then use set_index."
        )
    return frame.drop(columns=names).set_axis(found[names[0]])


def _as_times(index: pd.Index) -> pd.DatetimeIndex | None:
    if isinstance(index, pd.DatetimeIndex):
        return index
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if index.inferred_type in ("date", "datetime", "datetime64", "string"):
        # Only ISO 8601, since 01/02/2024 would be a guess.
        with suppress(ValueError):
            return pd.DatetimeIndex(pd.to_datetime(index, format="ISO8601"))
        with suppress(ValueError):
            return _with_changing_offsets(index)
    return None


def _with_changing_offsets(index: pd.Index) -> pd.DatetimeIndex | None:
    """A CSV file keeps a zone only as its offsets. Midnights are dates, and the rest instants."""
    instants = pd.DatetimeIndex(pd.to_datetime(index, format="ISO8601", utc=True))
    written = [pd.Timestamp(each) for each in index]
    if any(time.tzinfo is None for time in written):
        return None
    local = pd.DatetimeIndex([time.tz_localize(None) for time in written])
    return local if local.is_normalized else instants
