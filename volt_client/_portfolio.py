"""A book or a fleet that is saved on the service."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Unpack
from urllib.parse import quote

import pandas as pd

from volt_client._forecast import Forecast, Position
from volt_client._frames import View, read_table
from volt_client._groups import Backtest
from volt_client._jobs import Handle, warn
from volt_client._options import PortfolioBacktestOptions, PortfolioForecastOptions, plain
from volt_client._transport import Transport
from volt_client.errors import NotFoundError


def portfolio_path(id: str) -> str:
    if not id.strip(".") or "/" in id:
        raise ValueError(f"{id!r} cannot be an id. Use a name with no slash.")
    return f"/portfolios/{quote(id, safe='')}"


def save_holdings(
    transport: Transport,
    id: str,
    held: Mapping[str, Any],
    value: float | None,
    file: str | os.PathLike[str] | None,
    file_options: Mapping[str, str],
) -> None:
    given = {how: amounts for how, amounts in held.items() if amounts is not None}
    if len(given) + (file is not None) != 1 or (file_options and file is None):
        raise ValueError("Pass exactly one of shares, units and file. Other options need a file.")
    fields: dict[str, Any] = {} if value is None else {"value": float(value)}
    body: dict[str, Any] = {"json": fields}
    for how, amounts in given.items():
        fields[how] = {str(name): float(amount) for name, amount in amounts.items()}
        if len(fields[how]) < len(amounts):
            raise ValueError("A series is given more than one amount. Add them up.")
    if file is not None:
        content = Path(file).expanduser().read_bytes()
        body = {"files": {"file": ("f", content)}, "data": fields | dict(file_options)}
    warn(transport.json("PUT", portfolio_path(id), **body)["warnings"])


@dataclass(frozen=True)
class Portfolio:
    """`bands`, `value_at_risk` and `contributions` are those of its latest forecast."""

    id: str
    _transport: Transport = field(repr=False)
    _progress: bool | None = field(repr=False)

    def details(self) -> dict[str, Any]:
        """Its holdings, its warnings and the main figures of its latest forecast."""
        return self._transport.json("GET", portfolio_path(self.id))

    def delete(self) -> None:
        """Its live record goes with it. Its series, forecasts and backtests stay."""
        self._transport.send("DELETE", portfolio_path(self.id))

    def forecast(self, horizon: int = 10, **options: Unpack[PortfolioForecastOptions]) -> Forecast:
        """Queue a joint forecast, whose risk questions are about these holdings by default."""
        return self._submit(Forecast, {"horizon": horizon, **options})

    def backtest(self, horizon: int = 10, **options: Unpack[PortfolioBacktestOptions]) -> Backtest:
        """Queue a test of its own VaR. The tables are `value_at_risk` and `profit_and_loss`."""
        return self._submit(Backtest, {"horizon": horizon, **options})

    def latest(self) -> Forecast:
        """The succeeded forecast with the newest origin. It warns if that is out of date."""
        details = self.details()
        if details["latest"] is None:
            raise NotFoundError(404, f"{self!r} has no finished forecast. Call forecast().wait().")
        path = f"/forecasts/{details['latest']['forecast_id']}"
        forecast = Forecast._find(self._transport, path, self._progress)
        told = forecast._record()["warnings"]
        warn(text for text in details["warnings"] if text not in told)
        return forecast

    def bands(
        self, levels: Sequence[float] | None = None, **more: Unpack[Position]
    ) -> pd.DataFrame:
        return self.latest().quantiles(levels, **more)

    def value_at_risk(self, level: float = 0.99, **more: Unpack[Position]) -> pd.DataFrame:
        return self.latest().value_at_risk(level, **more)

    def contributions(self, level: float = 0.99, **more: Unpack[Position]) -> pd.DataFrame:
        return self.latest().contributions(level, **more)

    def calibration(self) -> pd.DataFrame:
        """The tests of its VaR, on outcomes that arrived after each forecast was requested."""
        return read_table(self._transport, f"{portfolio_path(self.id)}/calibration")

    def profit_and_loss(self) -> pd.DataFrame:
        """Those outcomes by time, beside the VaR that was forecast for each."""
        path = f"{portfolio_path(self.id)}/profit-and-loss"
        return View().timed(read_table(self._transport, path))

    def _submit(self, handle: type[Handle], options: dict[str, Any]) -> Handle:
        given = {name: value for name, value in options.items() if value is not None}
        body = plain(given) | {"portfolio_id": self.id}
        return handle._submit(self._transport, body, View(), self._progress)
