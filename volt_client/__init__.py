"""A client of the Volt service: `Client().forecast(prices, horizon=20).bands()`."""

from volt_client._client import Client
from volt_client._forecast import Forecast
from volt_client._groups import Backtest, Batch
from volt_client._portfolio import Portfolio
from volt_client._sources import SeriesId
from volt_client.errors import (
    AccessError,
    ApiError,
    ConflictError,
    InvalidRequestError,
    JobCancelledError,
    JobFailedError,
    NotFoundError,
    RateLimitError,
    ServerError,
    UnreachableError,
    VoltError,
    VoltWarning,
    WaitTimeoutError,
)

__all__ = [
    "AccessError",
    "ApiError",
    "Backtest",
    "Batch",
    "Client",
    "ConflictError",
    "Forecast",
    "InvalidRequestError",
    "JobCancelledError",
    "JobFailedError",
    "NotFoundError",
    "Portfolio",
    "RateLimitError",
    "SeriesId",
    "ServerError",
    "UnreachableError",
    "VoltError",
    "VoltWarning",
    "WaitTimeoutError",
]
