"""The keywords that requests take. The service checks them, and has their defaults."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, TypeAlias, TypedDict

import numpy as np
import pandas as pd

from volt_client._sources import Covariates, Kind

Model: TypeAlias = str | Mapping[str, Any]
Events: TypeAlias = Sequence[str | date | np.datetime64] | pd.Index | pd.Series


class Settings(TypedDict, total=False):
    """What an uploaded series is. `timezone` is also that of its naive times."""

    unit: str | None
    timezone: str | None
    capacity: float | Mapping[Any, float] | None


class SeriesSettings(Settings, total=False):
    coordinates: Sequence[float] | None
    tags: str | Sequence[str] | None


def settings_body(settings: Mapping[str, Any]) -> dict[str, Any]:
    body = plain(settings)
    if "coordinates" in body:
        body["latitude"], body["longitude"] = body.pop("coordinates") or (None, None)
    if isinstance(body.get("tags"), str):
        body["tags"] = [body["tags"]]
    return body


class Drawing(TypedDict, total=False):
    idempotency_key: str | None
    n_paths: int
    seed: int | None
    as_of: str | date | np.datetime64 | None
    lookback: int | None


class Shared(Settings, Drawing, total=False):
    # These apply to data that is uploaded.
    kind: Kind
    calendar: str | None
    file_options: Mapping[str, Any] | None
    events: Events | Mapping[Any, Events] | None
    covariates: Covariates | Mapping[Any, Covariates] | None


class PortfolioForecastOptions(Drawing, total=False):
    model: Model
    quantiles: Sequence[float]
    backtest_origins: int
    latest: bool


class BatchOptions(Shared, PortfolioForecastOptions):
    pass


class ForecastOptions(BatchOptions, total=False):
    coordinates: Mapping[Any, Sequence[float]]


class PortfolioBacktestOptions(Drawing, total=False):
    models: Sequence[Model]
    origins: int
    stride: int | None


class BacktestOptions(Shared, PortfolioBacktestOptions, total=False):
    baseline: Model | None


def plain(value: Any) -> Any:
    """Without the times, and the numpy and pandas types, that JSON refuses."""
    if isinstance(value, np.datetime64):
        return pd.Timestamp(value).isoformat()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | np.ndarray | pd.Series | pd.Index):
        return [plain(each) for each in value]
    return value
