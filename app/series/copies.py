"""The copy of a series that a forecast or a backtest keeps, so that it can be made again."""

import base64
import io
import uuid
from collections.abc import Sequence
from dataclasses import fields, is_dataclass
from datetime import datetime
from typing import Any, cast

import numpy as np
import pandas as pd
from sqlalchemy import ARRAY, Uuid, func, literal_column, null
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import Mapped, Session, column_property, declared_attr, mapped_column

from app.db.arrays import FLOATS, TIMES, unpack_floats, unpack_ticks
from app.db.packing import unpack_tables
from app.db.times import from_stored
from app.db.writes import Write
from app.series.chunks import Piece, cut, pieces_write, read_between, tick_of
from volt_core.calendars import currencies, grid, markets, periods, sessions
from volt_core.data.covariates import Covariates
from volt_core.data.events import Events
from volt_core.data.kinds import Kind
from volt_core.data.series import TimeSeries

# Stored rows hold these names and their classes' fields, so neither may change.
_TYPES: dict[str, Any] = {
    "fixed_step": grid.FixedStep,
    "periodic": periods.Periodic,
    "days": periods.Days,
    "months": periods.Months,
    "currency_week": currencies.CurrencyWeek,
    "sessions": sessions.Sessions,
    "hours": markets.Hours,
    "events": Events,
    "covariates": Covariates,
}
_NAMES = {cls: name for name, cls in _TYPES.items()}
_NOT_IN_PARTS = ("values", "times", "steps", "kind", "name", "future", "bars", "covariates")
_DIGESTS = ARRAY(Uuid, dimensions=1)


def _sent(expression: Any) -> Mapped[Any]:
    return column_property(expression, deferred=True, group="sent")


class Copy:
    """The columns that hold an observed series. The deferred group `sent` reads all of it."""

    series_id: Mapped[str] = mapped_column(index=True)
    dated: Mapped[bool]
    # Digests of `app.series.chunks`, in order. A row has a time, a value and any bar.
    chunks: Mapped[list[uuid.UUID] | None] = mapped_column(_DIGESTS, deferred=True)
    # A row has a time, a time of issue and a value for each name.
    covariate_chunks: Mapped[list[uuid.UUID] | None] = mapped_column(_DIGESTS, deferred=True)
    # Its calendar and other small parts. Null in rows from before 0015.
    parts: Mapped[dict[str, Any] | None] = mapped_column(
        JSONB(none_as_null=True), deferred=True, deferred_group="sent"
    )
    # Rows from before 0020 have these in place of chunks.
    history_times: Mapped[list[datetime] | None] = mapped_column(TIMES, deferred=True)
    history_values: Mapped[list[float | None] | None] = mapped_column(FLOATS, deferred=True)

    # What `keep` was given, and the pieces that it cut.
    _kept = cast(TimeSeries | None, None)
    _pieces = cast(Sequence[Piece], ())

    @declared_attr
    def sent_chunks(cls) -> Mapped[bytes | None]:
        return _sent(func.read_chunks(cls.series_id, cls.chunks))

    @declared_attr
    def sent_covariates(cls) -> Mapped[bytes | None]:
        return _sent(func.read_chunks(cls.series_id, cls.covariate_chunks))

    @declared_attr
    def sent_times(cls) -> Mapped[bytes | None]:
        return _sent(func.array_send(cls.history_times))

    @declared_attr
    def sent_values(cls) -> Mapped[bytes]:
        filled = func.array_replace(cls.history_values, null(), literal_column("'NaN'"))
        return _sent(func.array_send(filled))

    def keep(self, series: TimeSeries, values: pd.Series) -> None:
        """`values` are the series', with NaN at missing times. `chunk_writes` must follow."""
        columns = [values.index.to_numpy("M8[us]"), values.to_numpy(float)]
        if series.bars is not None:
            columns.append(np.full((len(values), 3), np.nan))
            columns[-1][values.notna().to_numpy()] = series.bars
        own = vars(series).items()
        parts = {k: _encode(v) for k, v in own if k not in _NOT_IN_PARTS and v is not None}
        ahead = []
        if (given := series.covariates) is not None:
            parts["covariates"] = {"names": given.names}
            times = (given.time.astype("M8[us]"), given.issued.astype("M8[us]"))
            ahead = _cut(*times, given.values.astype(float))
        history = _cut(*columns)
        self._kept, self._pieces = series, history + ahead
        self.chunks = [piece.digest for piece in history]
        self.covariate_chunks = [piece.digest for piece in ahead] or None
        self.parts, self.history_times, self.history_values = parts, None, None

    def history(self) -> pd.Series:
        """The observations, with NaN at each time that had none."""
        return self._observations(self._rows())

    def history_between(
        self, session: Session, start: datetime, end: datetime, latest: int = 2**31 - 1
    ) -> pd.Series:
        """The `latest` rows of that much history. It can have millions, so few others are read."""
        first, last = ticks = tick_of(start), tick_of(end)
        if self.chunks is None:
            rows = self.history()
        else:
            packed = read_between(session, self.series_id, self.chunks, ticks, latest)
            rows = self._observations(_table(packed, 2))
        own = rows.index.to_numpy("M8[us]").view(np.int64)
        return rows[(own >= first) & (own <= last)].iloc[-latest:]

    def restored(self, kind: Kind, parts: dict[str, Any]) -> TimeSeries:
        """The series that `keep` was given."""
        if self._kept is None:
            self._kept = self._unpacked(kind, parts)
        return self._kept

    def _unpacked(self, kind: Kind, parts: dict[str, Any]) -> TimeSeries:
        rows = self._rows()
        rows = rows[~np.isnan(rows[:, 1].view(float))]
        found = {name: decode_part(stored) for name, stored in parts.items()}
        if rows.shape[1] > 2:
            found["bars"] = rows[:, 2:].copy().view(float)
        if isinstance(found.get("covariates"), dict):
            names = tuple(found["covariates"]["names"])
            ahead = _table(self.sent_covariates, 2 + len(names))
            time, issued = ahead[:, :2].T.copy().view("M8[us]")
            found["covariates"] = Covariates(time, issued, names, ahead[:, 2:].copy().view(float))
        values, times = self._columns(rows)
        steps = np.arange(len(rows))
        return TimeSeries(
            values=values, times=times, steps=steps, kind=kind, name=self.series_id, **found
        )

    def _rows(self) -> np.ndarray:
        """As int64: a time, a value and any bar."""
        if self.sent_chunks is None and self.sent_times is not None:
            values = unpack_floats(self.sent_values).view(np.int64)
            return np.column_stack([unpack_ticks(self.sent_times).view(np.int64), values])
        return _table(self.sent_chunks, 2)

    def _columns(self, rows: np.ndarray) -> tuple[np.ndarray, pd.DatetimeIndex]:
        ticks, values = rows[:, :2].T.copy()
        return values.view(float), from_stored(ticks.view("M8[us]"), self.dated)

    def _observations(self, rows: np.ndarray) -> pd.Series:
        return pd.Series(*self._columns(rows))


def chunk_writes(*copies: Copy) -> list[Write]:
    """The chunks of those that `keep` has filled, for the transaction that stores the rows."""
    return [pieces_write(copy.series_id, copy._pieces) for copy in copies if copy._pieces]


def _cut(*columns: np.ndarray) -> list[Piece]:
    return cut(np.column_stack([column.view(np.int64) for column in columns]))


def _table(packed: bytes | None, columns_if_empty: int) -> np.ndarray:
    if not packed:
        return np.empty((0, columns_if_empty), np.int64)
    return np.concatenate([*unpack_tables(packed)])


def _encode(part: Any) -> Any:
    if isinstance(part, np.ndarray):
        np.save(file := io.BytesIO(), part, allow_pickle=False)
        return {"npy": base64.b64encode(file.getvalue()).decode()}
    if is_dataclass(part):
        own = {field.name: _encode(getattr(part, field.name)) for field in fields(part)}
        return {"type": _NAMES[type(part)], **own}
    return part.item() if isinstance(part, np.generic) else part


def decode_part(stored: Any) -> Any:
    if not isinstance(stored, dict):
        return tuple(stored) if isinstance(stored, list) else stored
    if "npy" in stored:
        return np.load(io.BytesIO(base64.b64decode(stored["npy"])), allow_pickle=False)
    if "type" not in stored:
        return stored
    return _TYPES[stored["type"]](**{k: decode_part(v) for k, v in stored.items() if k != "type"})
