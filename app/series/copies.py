"""The copy of a series that a forecast or a backtest keeps, so that it can be made again."""

import base64
import io
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from app.db.times import to_stored
from app.http.tables import nullable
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
_IN_COLUMNS = ("values", "times", "steps", "kind", "name", "future")


def copy_columns(series: TimeSeries, values: pd.Series | None = None) -> dict[str, Any]:
    """The columns that hold an observed series. `values` may list other missing times."""
    values = series.expected() if values is None else values
    parts = {k: v for k, v in vars(series).items() if k not in _IN_COLUMNS and v is not None}
    return {
        "history_times": to_stored(values.index),
        "history_values": nullable(values.to_numpy()),
        "parts": {name: _encode(part) for name, part in parts.items()},
    }


def load_copy(values: pd.Series, kind: Kind, name: str, parts: dict[str, Any]) -> TimeSeries:
    """The series that `copy_columns` was given."""
    series = TimeSeries.of(values.dropna(), kind, name=name)
    return replace(series, **{part: _decode(stored) for part, stored in parts.items()})


def _encode(part: Any) -> Any:
    if isinstance(part, np.ndarray):
        np.save(file := io.BytesIO(), part, allow_pickle=False)
        return {"npy": base64.b64encode(file.getvalue()).decode()}
    if is_dataclass(part):
        own = {field.name: _encode(getattr(part, field.name)) for field in fields(part)}
        return {"type": _NAMES[type(part)], **own}
    return part.item() if isinstance(part, np.generic) else part


def _decode(stored: Any) -> Any:
    if not isinstance(stored, dict):
        return tuple(stored) if isinstance(stored, list) else stored
    if "npy" in stored:
        return np.load(io.BytesIO(base64.b64decode(stored["npy"])), allow_pickle=False)
    return _TYPES[stored["type"]](**{k: _decode(v) for k, v in stored.items() if k != "type"})
