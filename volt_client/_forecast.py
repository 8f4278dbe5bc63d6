"""A forecast on the service, and the questions that it answers."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from datetime import date
from typing import Any, Literal, TypedDict, Unpack

import numpy as np
import pandas as pd

from volt_client._jobs import Job, OneSeries


class Curve(TypedDict):
    """A power curve: power by wind speed, and the speed above which the turbine stops."""

    points: Mapping[float, float]
    cut_out: float


class Position(OneSeries, total=False):
    """What a risk question is about. A joint forecast needs a series or holdings."""

    portfolio_id: str
    units: Mapping[Any, float]
    shares: Mapping[Any, float]
    portfolio: Literal["total", "equal"]
    value: float
    step: int
    curve: Curve | Mapping[Any, Curve]
    curve_unit: str
    curve_speed_unit: str
    unit: str
    timezone: str


class Windowed(Position, total=False):
    """Each end of the window is a step's number, a date or a time."""

    window_from: int | str | date
    window_to: int | str | date


class Forecast(Job):
    """Tables are indexed by time. A joint forecast's are indexed by series, and then time."""

    _route = "/forecasts"

    def bands(
        self, *, unit: str | None = None, timezone: str | None = None, **one: Unpack[OneSeries]
    ) -> pd.DataFrame:
        """A column for each quantile: `p5`, `p50`, `p97_5` and so on."""
        rows = self._table("/bands", series_id=self._chosen(one), unit=unit)
        return self._view.timed(rows.drop(columns="step"), timezone)

    def paths(
        self,
        limit: int | None = None,
        *,
        unit: str | None = None,
        timezone: str | None = None,
        **one: Unpack[OneSeries],
    ) -> pd.DataFrame:
        """A column for each sample path, or for the first `limit`."""
        record, chosen = self._record(), self._chosen(one)
        if chosen or not record["joint"]:
            return self._view.timed(self._paths(limit, chosen, unit), timezone)
        ids = [member["series_id"] for member in record["members"]]
        return self._view.timed(
            pd.concat([self._paths(limit, id, unit).assign(series_id=id) for id in ids]), timezone
        )

    def volatility(self, **one: Unpack[OneSeries]) -> pd.DataFrame:
        """Inferred up to `step` 0, and forecast after it."""
        return self._view.timed(self._table("/volatility", series_id=self._chosen(one)))

    def events(self, **one: Unpack[OneSeries]) -> pd.DataFrame:
        """The times that show scheduled news. `step` is above 0 for those that are forecast."""
        return self._view.timed(self._table("/events", series_id=self._chosen(one)))

    def covariates(self, **one: Unpack[OneSeries]) -> pd.DataFrame:
        """The weather forecast, or other covariates, that it used at each step."""
        return self._view.timed(self._table("/covariates", series_id=self._chosen(one)))

    def calibration(self, series: Hashable = None, *, series_id: Hashable = None) -> dict[str, Any]:
        """How the model did on the series' past. A joint forecast needs one to be named."""
        chosen = self._chosen({"series": series, "series_id": series_id})
        if chosen is None and self._record()["joint"]:
            raise ValueError("A joint forecast has a report for each series. Name one.")
        return self.wait()._get("/calibration", series_id=chosen)

    def correlations(self, of: Literal["returns", "volatility"] = "returns") -> pd.DataFrame:
        """A joint forecast's square matrix."""
        if of not in ("returns", "volatility"):
            raise ValueError(f"There are correlations of 'returns' and 'volatility', not {of!r}.")
        pairs = self._table("/correlations")
        ids = pairs["series_id"].unique()
        matrix = pairs.pivot(index="series_id", columns="other_series_id", values=of).loc[ids, ids]
        labels = [self._view.label(id) for id in ids]
        return pd.DataFrame(matrix.to_numpy(), labels, labels)

    def quantiles(
        self, levels: Sequence[float] | None = None, **position: Unpack[Position]
    ) -> pd.DataFrame:
        """Any quantiles of a series, a portfolio or a total, with their Monte Carlo errors."""
        return self._ask("/quantiles", position, level=_floats(levels))

    def value_at_risk(self, level: float = 0.99, **position: Unpack[Position]) -> pd.DataFrame:
        """With the expected shortfall. Both are losses from the origin."""
        return self._ask("/value-at-risk", position, level=level)

    def contributions(self, level: float = 0.99, **position: Unpack[Position]) -> pd.DataFrame:
        """Each holding's part of those two, by series and then time. They sum to the whole."""
        return self._ask("/contributions", position, level=level)

    def probability(
        self,
        *,
        above: float | None = None,
        below: float | None = None,
        touch: bool = False,
        **position: Unpack[Windowed],
    ) -> pd.DataFrame:
        """Of being past a level at each step or, with `touch`, at any in the window up to it."""
        return self._ask("/probability", position, above=above, below=below, touch=touch)

    def weather_window(
        self,
        *,
        steps: int,
        above: float | None = None,
        below: float | None = None,
        every_site: bool = False,
        **position: Unpack[Windowed],
    ) -> pd.DataFrame:
        """The probability of having stayed within limits for `steps` in a row, by each step."""
        limits = {"above": above, "below": below}
        return self._ask("/weather-window", position, steps=steps, every_site=every_site, **limits)

    def ramp(
        self,
        *,
        size: float,
        within: int = 1,
        direction: Literal["up", "down", "either"] = "either",
        **position: Unpack[Windowed],
    ) -> pd.DataFrame:
        """The probability of having moved by at least `size` `within` some steps, by each step."""
        return self._ask("/ramp", position, size=size, within=within, direction=direction)

    def energy(
        self,
        levels: Sequence[float] | None = None,
        *,
        by: Literal["day", "window"] | None = None,
        stamp: Literal["start", "end"] = "start",
        **position: Unpack[Windowed],
    ) -> pd.DataFrame:
        """The mean and quantiles of each local day's energy or, if one is given, a window's."""
        query = self._query(position)
        rows = self._table("/energy", **query, level=_floats(levels), by=by, stamp=stamp)
        zone = rows.pop("timezone").iloc[0]
        for name in ("time", "end"):
            rows[name] = pd.to_datetime(rows[name], format="ISO8601", utc=True).dt.tz_convert(zone)
        return rows.set_index("time")

    def drawdown(
        self,
        levels: Sequence[float] | None = None,
        *,
        relative: bool = True,
        **position: Unpack[Position],
    ) -> pd.DataFrame:
        """Quantiles of the deepest fall from a peak, up to each step."""
        return self._ask("/drawdown", position, level=_floats(levels), relative=relative)

    def drawdown_probability(
        self, above: float, *, relative: bool = True, **position: Unpack[Position]
    ) -> pd.DataFrame:
        """Of having fallen at least so far from a peak by each step."""
        return self._ask("/drawdown/probability", position, above=above, relative=relative)

    def _paths(self, limit: int | None, series_id: str | None, unit: str | None) -> pd.DataFrame:
        """JSON would take a Python object for each value, and pandas' CSV reader may round."""
        query = {"format": "csv", "limit": limit, "series_id": series_id, "unit": unit}
        answer = self._transport.send("GET", f"{self._route}/{self.id}/paths", params=query)
        header, *lines = answer.text.splitlines()
        names = header.split(",")[2:]  # After time and step.
        values = np.loadtxt(lines, delimiter=",", usecols=range(2, 2 + len(names)), ndmin=2)
        return pd.DataFrame(values, columns=names).assign(time=[n.split(",", 1)[0] for n in lines])

    def _ask(self, path: str, position: Position, **question: Any) -> pd.DataFrame:
        rows = self._table(path, **self._query(position), **question)
        return self._view.timed(rows, position.get("timezone"))

    def _query(self, position: Position) -> dict[str, Any]:
        query: dict[str, Any] = dict(position)
        query["series_id"] = self._chosen({n: query.pop(n, None) for n in ("series", "series_id")})
        for name in ("units", "shares"):
            if query.get(name) is not None:
                held = query[name].items()
                query[name] = [f"{self._view.series_id(each)}:{float(n)!r}" for each, n in held]
        for name in ("window_from", "window_to"):
            if isinstance(query.get(name), date):
                query[name] = query[name].isoformat()
        if curve := query.pop("curve", None):
            query["curve"], query["cut_out"] = [], []
            for label, each in ({None: curve} if "points" in curve else curve).items():
                owner = "" if label is None else f"{self._view.series_id(label)}="
                points = (
                    f"{float(speed)}:{float(power)}" for speed, power in each["points"].items()
                )
                query["curve"].append(owner + ",".join(points))
                query["cut_out"].append(f"{owner}{float(each['cut_out'])}")
        return query

    def _record(self) -> dict[str, Any]:
        record = self.wait()._result
        assert record is not None
        return record

    def _warnings(self, record: dict[str, Any]) -> Iterable[str]:
        yield from record["warnings"]
        for member in record["members"] if record["joint"] else ():
            for note in member["warnings"]:
                if not any(note in shown for shown in record["warnings"]):
                    yield f"{self._view.label(member['series_id'])}: {note}"


def _floats(levels: Sequence[float] | None) -> list[float] | None:
    return None if levels is None else [float(level) for level in levels]
