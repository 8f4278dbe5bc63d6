"""The body of `POST /forecasts`, with its limits."""

from typing import Annotated, Any, Self, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from app.forecasts.fields import AsOf, Horizon, Lookback, PathCount, Seed
from app.forecasts.limits import (
    DEFAULT_ORIGINS,
    JOINT_DEFAULT_FITS,
    JOINT_LEAST_DEFAULT_ORIGINS,
    JOINT_MAX_FITS,
    MAX_BACKTEST_VALUES,
    MAX_BAND_VALUES,
    MAX_HISTORY,
    MAX_JOINT_SERIES,
    MAX_JOINT_VALUES,
    MAX_STORED_VALUES,
    SLOW_DEFAULT_ORIGINS,
    SLOW_MAX_ORIGINS,
    SLOW_MAX_VALUES,
)
from app.providers.base import NamedBy
from app.series.schemas import SeriesId
from volt_core.data.levels import DEFAULT_LEVELS, tidy_levels
from volt_core.evaluation.origins import backtest_span, backtest_stride
from volt_core.options import DEFAULT_MODEL, ModelSpec

PLURALS: dict[NamedBy, str] = {field: f"{field}s" for field in get_args(NamedBy)}


def series_as(name: str, body: Any) -> Any:
    """A copy of the body in which `series` has its documented name, unless that is there too."""
    if not isinstance(body, dict):
        return body
    return {name if key == "series" and name not in body else key: body[key] for key in body}


def series_as_list(body: Any) -> Any:
    return series_as("series_ids", body)


def _on_earth(place: list[float]) -> list[float]:
    if len(place) != 2 or abs(place[0]) > 90 or abs(place[1]) > 180:
        raise ValueError("Write [latitude, longitude] in degrees, within ±90 and ±180")
    return place


Place = Annotated[list[float], AfterValidator(_on_earth)]
Levels = Annotated[
    list[Annotated[float, Field(gt=0, lt=1)]],
    Field(min_length=1, max_length=999, fail_fast=True),
    AfterValidator(tidy_levels),
]
SeriesIds = Annotated[
    list[SeriesId], Field(min_length=1, max_length=MAX_JOINT_SERIES, fail_fast=True)
]

EXAMPLES: dict[str, Any] = {
    "defaults": {
        "summary": "With the defaults",
        "description": "Upload the example of POST /series first.",
        "value": {"ticker": "EXAMPLE", "horizon": 10},
    },
    "options": {
        "summary": "With every option",
        "value": {
            "series_id": "EXAMPLE",
            "horizon": 5,
            "model": {"name": "magpie", "k": 20},
            "quantiles": [0.01, 0.05, 0.5, 0.95, 0.99],
            "n_paths": 2000,
            "seed": 0,
            "as_of": "2024-06-03",
            "lookback": 60,
            "backtest_origins": 5,
        },
    },
}


class ForecastRequest(BaseModel):
    """Name the series with exactly one field: a singular one, or a plural for a joint forecast."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    ticker: SeriesId | None = Field(default=None, description="Fetched, unless it is stored.")
    station_id: SeriesId | None = Field(default=None, description="Fetched, unless it is stored.")
    series_id: SeriesId | None = Field(default=None, description="A stored series.")
    tickers: SeriesIds | None = Field(default=None, description="To forecast jointly.")
    station_ids: SeriesIds | None = Field(default=None, description="To forecast jointly.")
    series_ids: SeriesIds | None = Field(default=None, description="To forecast jointly.")
    portfolio_id: SeriesId | None = Field(
        default=None, description="A saved portfolio, whose series are forecast jointly."
    )
    coordinates: dict[SeriesId, Place] = Field(
        default={},
        description="For a joint forecast: [latitude, longitude] by name, in place of stored ones.",
    )
    horizon: Horizon = Field(default=100, description="Steps to forecast.")
    model: ModelSpec = Field(
        default=DEFAULT_MODEL, validate_default=True, description="A name, or a name with options."
    )
    quantiles: Levels = list(DEFAULT_LEVELS)
    n_paths: PathCount = Field(default=1000, description="Sample paths to draw.")
    seed: Seed | None = Field(default=None, description="If omitted, one is chosen and reported.")
    as_of: AsOf | None = Field(
        default=None, description="An ISO 8601 date or time. Nothing after it is used."
    )
    lookback: Lookback | None = Field(
        default=None,
        description="The latest observations to fit. Each model has its own default.",
    )
    backtest_origins: int = Field(
        default=DEFAULT_ORIGINS,
        ge=0,
        le=1000,
        description="Past origins to score. 0 skips the backtest. "
        f"A slow model has a default of {SLOW_DEFAULT_ORIGINS} and a limit of {SLOW_MAX_ORIGINS}. "
        "A joint forecast of more than ten series has a lower default.",
    )
    latest: bool = Field(
        default=True,
        description="False for an experiment: it stays out of `latest`, the overview and breaches.",
    )

    @property
    def names(self) -> list[tuple[NamedBy, str]]:
        singles = [(field, name) for field in PLURALS if (name := getattr(self, field))]
        lists = ((field, getattr(self, plural) or ()) for field, plural in PLURALS.items())
        return singles + [(field, name) for field, names in lists for name in names]

    @property
    def joint(self) -> bool:
        """A list of one is joint too, so that a client's tables keep their shape."""
        return any(getattr(self, plural) for plural in PLURALS.values())

    @model_validator(mode="before")
    @classmethod
    def _lists_are_plural(cls, body: Any) -> Any:
        if isinstance(body, dict):
            body = series_as("series_id", body)
            for field, plural in PLURALS.items():
                if isinstance(body.get(field), list) and body.get(plural) is None:
                    body[plural] = body.pop(field)
        return body

    @model_validator(mode="after")
    def _names_its_series(self) -> Self:
        naming = (*PLURALS, *PLURALS.values(), "portfolio_id")
        if sum(bool(getattr(self, field)) for field in naming) != 1:
            raise ValueError(
                "Send exactly one of ticker, station_id and series_id, or for a joint forecast "
                "one of tickers, station_ids and series_ids, or portfolio_id"
            )
        if self.portfolio_id:  # It is checked again, with the names of its series.
            return self
        if self.coordinates and not self.joint:
            raise ValueError("Only a joint forecast uses coordinates. Leave them out")
        if unnamed := sorted(self.coordinates.keys() - {name for _, name in self.names}):
            raise ValueError(
                f"coordinates has {', '.join(map(repr, unnamed))}, which the request does not "
                "name. Write each name as in the list of series"
            )
        return self

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        if "backtest_origins" not in self.model_fields_set:
            if self.model.slow:
                self.backtest_origins = SLOW_DEFAULT_ORIGINS
            elif self.joint:
                self.backtest_origins = self._joint_default_origins()
        for name, size, limit in self._sizes(self.backtest_origins):
            if size > limit:
                raise ValueError(f"{name} is {size:,}, over the limit of {limit:,}. Lower one")
        return self

    def _joint_default_origins(self) -> int:
        most = min(JOINT_DEFAULT_FITS // len(self.names), DEFAULT_ORIGINS)
        for origins in range(most, JOINT_LEAST_DEFAULT_ORIGINS, -1):
            if all(size <= limit for _, size, limit in self._sizes(origins)):
                return origins
        return JOINT_LEAST_DEFAULT_ORIGINS

    def _sizes(self, origins: int) -> list[tuple[str, int, int]]:
        values = self.horizon * self.n_paths
        lookback = self.lookback or self.model.default_lookback
        history = backtest_span(lookback, self.horizon, origins, backtest_stride(self.horizon))
        bands = self.horizon * len(self.quantiles)
        sizes = [
            ("horizon x the number of quantiles", bands, MAX_BAND_VALUES),
            ("horizon x n_paths x backtest_origins", values * origins, MAX_BACKTEST_VALUES),
            ("lookback + horizon x backtest_origins", history, MAX_HISTORY),
        ]
        if self.joint:
            series = len(self.names)
            each = [
                ("horizon x n_paths", values, MAX_JOINT_VALUES),
                ("backtest_origins", origins, JOINT_MAX_FITS),
                *sizes,
            ]
            sizes = [(f"Over {series} series, {name}", series * n, most) for name, n, most in each]
        if self.model.slow:
            slow, drawn = "For this slow model,", values * (origins + 1)
            sizes += [
                (f"{slow} backtest_origins", origins, SLOW_MAX_ORIGINS),
                (f"{slow} horizon x n_paths x (backtest_origins + 1)", drawn, SLOW_MAX_VALUES),
            ]
        return [("horizon x n_paths", values, MAX_STORED_VALUES), *sizes]
