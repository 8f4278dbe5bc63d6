"""Jobs over many series: batches of forecasts, and backtests of models."""

from collections.abc import Hashable, Iterable
from typing import Any, Literal, Unpack

import pandas as pd

from volt_client._forecast import Forecast
from volt_client._jobs import Job, OneSeries
from volt_client.errors import JobFailedError, NotFoundError


class Batch(Job):
    """Independent forecasts. It succeeds if any does, and warns of those that did not."""

    _route = "/batches"

    def bands(
        self, *, unit: str | None = None, timezone: str | None = None, **one: Unpack[OneSeries]
    ) -> pd.DataFrame:
        """The quantiles of each series that succeeded, indexed by series and then time."""
        query = {"unit": unit, "series_id": self._chosen(one)}
        if self._result is None and self.status() == "cancelled":
            rows = pd.DataFrame(self._get("/bands", **query))  # What had ended by then is kept.
            if not rows.empty:
                return self._view.timed(rows.drop(columns="step"), timezone)
        return self._view.timed(self._table("/bands", **query).drop(columns="step"), timezone)

    def items(self) -> pd.DataFrame:
        """Each series' `status` and `error` so far. It does not wait."""
        table = pd.DataFrame(self._get("/items"))
        names = pd.Index([self._view.label(name) for name in table["name"]], name="series")
        return table.drop(columns=["position", "name"]).set_axis(names)

    def forecast(self, series: Hashable = None, *, series_id: Hashable = None) -> Forecast:
        """One series' own forecast, once the batch has ended."""
        series = series if series_id is None else series_id
        if series is None:
            raise TypeError("Name one of the batch's series with series_id.")
        self._poll(float("inf"))
        name = self._view.series_id(series)
        item = next((row for row in self._get("/items") if row["name"] == name), None)
        if item is None:
            raise NotFoundError(404, f"{self!r} has no series {series!r}. See its items().")
        if item["forecast_id"] is None:
            raise JobFailedError(item["error"] or f"The item {series!r} was {item['status']}.")
        ids = (item["forecast_id"], item["job_id"])
        return Forecast(self._transport, *ids, self._view, self._progress)

    def _warnings(self, record: dict[str, Any]) -> Iterable[str]:
        if lost := record["size"] - record["counts"]["succeeded"]:
            yield f"{lost} of {record['size']} series have no forecast. items() says why."


class Backtest(Job):
    """A comparison of models on the past of some series."""

    _route = "/backtests"

    def table(
        self,
        name: Literal[
            "scores",
            "by_lead",
            "by_series",
            "by_condition",
            "value_at_risk",
            "curve",
            "profit_and_loss",
        ] = "scores",
    ) -> pd.DataFrame:
        """One of the result's tables, indexed by model."""
        table = self._table("/profit-and-loss" if name == "profit_and_loss" else f"/{name}")
        if "series" in table:
            labels = table["series"].map(self._view.label, na_action="ignore")
            table = table.assign(series=labels, series_id=labels)
        return table.set_index("model") if "model" in table else table

    def _warnings(self, record: dict[str, Any]) -> Iterable[str]:
        yield from record.get("warnings", ())
        for skipped in record["skipped_series"]:
            yield f"{self._view.label(skipped['series'])} was left out: {skipped['reason']}"
