"""The way in: send data, and get a handle on the job."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self, Unpack
from uuid import UUID

import pandas as pd

from volt_client._forecast import Forecast
from volt_client._groups import Backtest, Batch
from volt_client._jobs import Handle
from volt_client._options import BacktestOptions, BatchOptions, ForecastOptions, Settings, plain
from volt_client._portfolio import Portfolio, portfolio_path, save_holdings
from volt_client._sources import Data, Named, Uploader, series_path, view_of
from volt_client._stored import StoredSeries
from volt_client._transport import Transport

DEFAULT_URL = "http://127.0.0.1:8000"
# The default data of a batch. An empty list that the user passes is still a mistake.
_ONLY_TAGGED: Data = []


class Client(StoredSeries):
    """A Volt service. `url` and `api_key` default to VOLT_URL and VOLT_API_KEY.

    `request_timeout` is the seconds of silence that fail one attempt, and `retries` how many more
    follow. By default, `progress` bars show only on a terminal or in a notebook.
    """

    def __init__(
        self,
        url: str | None = None,
        *,
        api_key: str | None = None,
        retries: int = 5,
        request_timeout: float = 120,
        progress: bool | None = None,
    ) -> None:
        self._transport = Transport(
            url or os.environ.get("VOLT_URL") or DEFAULT_URL,
            os.environ.get("VOLT_API_KEY") if api_key is None else api_key,
            retries,
            request_timeout,
        )
        self._progress = progress

    def __repr__(self) -> str:
        return f"Client({self._transport.url!r})"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self._transport.close()

    def forecast(self, data: Data, horizon: int, **options: Unpack[ForecastOptions]) -> Forecast:
        """Queue a forecast. A list, or a frame of several series, gives a joint one.

        `data` is a Series, a DataFrame, a file's path, a ticker, a station or a stored id.
        """
        series, body = self._prepare(data, horizon, options, ForecastOptions)
        if len(series) == 1 and not isinstance(data, list | tuple):
            body[series[0].named_by] = series[0].name
        else:
            body[f"{self._joint_field(series)}s"] = [each.name for each in series]
        if "coordinates" in body:
            view = view_of(series)
            body["coordinates"] = {view.series_id(k): at for k, at in body["coordinates"].items()}
        return self._submit(Forecast, series, body)

    def batch(
        self,
        data: Data = _ONLY_TAGGED,
        horizon: int | None = None,
        *,
        tag: str | None = None,
        **options: Unpack[BatchOptions],
    ) -> Batch:
        """Queue an independent forecast of each column or entry, and of each series with `tag`."""
        if horizon is None or (data is _ONLY_TAGGED and tag is None):
            raise TypeError("Pass a horizon, and data or a tag: batch(tag='book', horizon=20).")
        series, body = self._prepare(data, horizon, options, BatchOptions)
        for each in series:
            body.setdefault(f"{each.named_by}s", []).append(each.name)
        if tag is None:
            return self._submit(Batch, series, body)
        # The tagged series need not be in the time zone of the data.
        unzoned = [replace(each, clock=None) for each in series]
        return self._submit(Batch, unzoned, body | {"tag": tag})

    def backtest(self, data: Data, horizon: int, **options: Unpack[BacktestOptions]) -> Backtest:
        """Queue a comparison of `models`. A name must be that of a stored series."""
        series, body = self._prepare(data, horizon, options, BacktestOptions)
        return self._submit(Backtest, series, body | {"series_ids": [each.name for each in series]})

    def get_forecast(self, id: str) -> Forecast:
        return self._find(Forecast, id)

    def latest(
        self, series_id: str, *, model: str | None = None, schedule_id: str | None = None
    ) -> Forecast:
        """The series' succeeded forecast with the newest origin, of those that did not opt out."""
        path = f"{series_path(series_id)}/forecasts/latest"
        narrowing = {"model": model, "schedule_id": schedule_id}
        return Forecast._find(self._transport, path, self._progress, **narrowing)

    def get_batch(self, id: str) -> Batch:
        return self._find(Batch, id)

    def get_backtest(self, id: str) -> Backtest:
        return self._find(Backtest, id)

    def save_portfolio(
        self,
        id: str,
        *,
        shares: Mapping[Any, float] | pd.Series | None = None,
        units: Mapping[Any, float] | pd.Series | None = None,
        value: float | None = None,
        file: str | os.PathLike[str] | None = None,
        **file_options: str,
    ) -> Portfolio:
        """Save or replace it: fractions of `value`, counts, or a holdings file, by series id."""
        held = {"shares": shares, "units": units}
        save_holdings(self._transport, id, held, value, file, file_options)
        return Portfolio(id, self._transport, self._progress)

    def get_portfolio(self, id: str) -> Portfolio:
        self._transport.send("GET", portfolio_path(id))
        return Portfolio(id, self._transport, self._progress)

    def request(
        self, method: str, path: str, *, params: Mapping[str, Any] | None = None, json: Any = None
    ) -> Any:
        """Call any JSON route, with the same key, retries and errors."""
        if not path.startswith("/") or path.startswith("//"):
            raise ValueError("Pass a path on the service, such as /schedules, and not a URL.")
        if params and "?" in path:
            raise ValueError("Put the whole query in the path, or all of it in params.")
        return self._transport.json(method.upper(), path, params=plain(params), json=plain(json))

    def _prepare(
        self, data: Data, horizon: int, options: Mapping[str, Any], allowed: type
    ) -> tuple[list[Named], dict[str, Any]]:
        """Upload what needs it. Returns the series, and the request without their names."""
        if unknown := options.keys() - allowed.__annotations__.keys():
            known = ", ".join(sorted(allowed.__annotations__))
            raise TypeError(f"There is no option {min(unknown)!r}. The options are {known}.")
        given = {name: value for name, value in options.items() if value is not None}
        body = plain(given | {"horizon": horizon})
        reading = (body.pop("kind", "stock"), body.pop("calendar", None))
        parts = (body.pop("file_options", {}), body.pop("events", None))
        own = body.pop("capacity") if isinstance(body.get("capacity"), Mapping) else None
        more = {name: body.pop(name) for name in Settings.__annotations__ if name in body}
        ahead = body.pop("covariates", None)
        uploader = Uploader(
            self._transport, *reading, *parts, more=more, capacities=own, covariates=ahead
        )
        series = [] if data is _ONLY_TAGGED else uploader.resolve(data)
        if more and not any(each.uploaded for each in series):
            raise ValueError(f"{min(more)} applies to uploads. Use update_series.")
        if "calendar" in given and not any(each.uploaded for each in series):
            raise ValueError("calendar applies to uploads. Use PUT /series/{id}/calendar.")
        if "as_of" in body:
            body["as_of"] = view_of(series).write_time(body["as_of"])
        return series, body

    def _joint_field(self, series: list[Named]) -> str:
        """A joint request has one list of names. Each kind of list also takes stored ids."""
        fetched = {each.named_by for each in series} - {"series_id"}
        if not fetched:
            return "series_id"
        for each in series:
            if each.named_by == "series_id":  # If it were missing, it would be fetched.
                self._transport.send("GET", series_path(each.name))
        return "ticker" if "ticker" in fetched else "station_id"

    def _submit(self, handle: type[Handle], series: list[Named], body: dict[str, Any]) -> Handle:
        return handle._submit(self._transport, body, view_of(series), self._progress)

    def _find(self, handle: type[Handle], id: str) -> Handle:
        return handle._find(self._transport, f"{handle._route}/{UUID(str(id))}", self._progress)
