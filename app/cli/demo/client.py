"""The demo's client. It uses only the public HTTP API, and makes nothing twice."""

from dataclasses import dataclass
from typing import Any

import httpx
import pandas as pd

from app.cli.stack import Stack
from app.ops.embedded.errors import StartupError

HORIZON = 20


@dataclass(frozen=True)
class Requested:
    path: str
    job_id: str


@dataclass(frozen=True)
class DemoClient:
    http: httpx.Client
    stack: Stack

    def get(self, path: str, **query: Any) -> Any:
        return _body(self.http.get(path, params=query))

    def stored_until(self, series_id: str) -> str:
        """The series' last date, or an empty text, which sorts before every date."""
        response = self.http.get(f"/series/{series_id}")
        return "" if response.status_code == 404 else _body(response)["end"]

    def extend(self, series_id: str, closes: pd.Series, tag: str) -> None:
        """Upload the closes that are later than those stored."""
        new = closes[closes.index > self.stored_until(series_id)]
        if len(new):
            rows = {"timestamps": new.index.tolist(), "values": new.tolist()}
            _body(
                self.http.post(
                    "/series", json={"id": series_id, "kind": "stock", "tags": [tag]} | rows
                )
            )

    def find_forecast(self, series_id: str, origin: str) -> Requested | None:
        for known in self._usable("/forecasts", [series_id]):
            members = [member["series_id"] for member in known["members"]]
            if (members, known["origin"], known["model"]["name"]) == ([series_id], origin, "auto"):
                return Requested(f"/forecasts/{known['id']}", known["job_id"])
        return None

    def forecast(self, series_id: str, origin: str) -> Requested:
        """A forecast by the default model: an earlier run's, or else a new one."""
        if known := self.find_forecast(series_id, origin):
            return known
        accepted = self._request("/forecasts", {"series_id": series_id, "as_of": origin})
        return Requested(f"/forecasts/{accepted['forecast_id']}", accepted["job_id"])

    def forecast_portfolio(self, portfolio_id: str, shares: dict[str, float]) -> Requested:
        path = f"/portfolios/{portfolio_id}"
        if self.http.get(path).status_code == 404:
            _body(self.http.put(path, json={"shares": shares, "value": 1_000_000}))
        for known in self._usable("/forecasts", list(shares)):
            if known["portfolio_id"] == portfolio_id:
                return Requested(f"/forecasts/{known['id']}", known["job_id"])
        accepted = self._request("/forecasts", {"portfolio_id": portfolio_id})
        return Requested(f"/forecasts/{accepted['forecast_id']}", accepted["job_id"])

    def compare(self, series_ids: list[str], models: list[str]) -> Requested:
        for known in self._usable("/backtests", series_ids):
            if known["series_ids"] == series_ids:
                return Requested(f"/backtests/{known['id']}", known["job_id"])
        accepted = self._request("/backtests", {"series_ids": series_ids, "models": models})
        return Requested(f"/backtests/{accepted['backtest_id']}", accepted["job_id"])

    def wait(self, requested: Requested) -> str:
        """The status that it ended with. The user may cancel it on the page, which is no fault."""
        while True:
            job = self.get(f"/jobs/{requested.job_id}", wait=1)
            if job["status"] == "failed":
                raise StartupError(f"The demo's job failed. {job['error']}")
            if job["status"] in ("succeeded", "cancelled"):
                return job["status"]
            self.stack.check()

    def _request(self, path: str, fields: dict[str, Any]) -> Any:
        return _body(self.http.post(path, json=fields | {"horizon": HORIZON, "seed": 0}))

    def _usable(self, path: str, series_ids: list[str]) -> list[Any]:
        """What an earlier run made, oldest first. The seed tells it from the user's own."""
        return [
            each
            for each in reversed(self.get(path, series_id=series_ids[0], limit=1000))
            if (each["horizon"], each["seed"]) == (HORIZON, 0)
            and each["status"] not in ("failed", "cancelled")
        ]


def _body(response: httpx.Response) -> Any:
    if response.is_error:
        request = f"{response.request.method} {response.url.path}"
        raise StartupError(f"The demo's {request} got {response.status_code}: {response.text}")
    return response.json()
