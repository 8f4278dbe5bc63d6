"""The body of `POST /forecasts`, with its limits."""

from typing import Annotated, Any, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from app.forecasts.levels import DEFAULT_LEVELS
from app.providers.base import NamedBy
from app.series.schemas import SeriesId
from app.times import parse_time
from volt_core.history import MIN_OBSERVATIONS, backtest_span
from volt_core.options import DEFAULT_MODEL, ModelSpec

MAX_STORED_VALUES = 10_000_000
MAX_BACKTEST_VALUES = 250_000_000
MAX_BAND_VALUES = 1_000_000
MAX_HISTORY = 2_000_000
LEVEL_DECIMALS = 9
# A slow model takes seconds at each origin, and its job must end within the timeout.
SLOW_DEFAULT_ORIGINS = 3
SLOW_MAX_ORIGINS = 25
SLOW_MAX_VALUES = 3_000_000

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
    """Name the series with exactly one of `ticker`, `station_id` and `series_id`."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    ticker: SeriesId | None = Field(default=None, description="Fetched, unless it is stored.")
    station_id: SeriesId | None = Field(default=None, description="Fetched, unless it is stored.")
    series_id: SeriesId | None = Field(default=None, description="A stored series.")
    horizon: int = Field(ge=1, le=10_000, description="Steps to forecast.")
    model: ModelSpec = Field(
        default=DEFAULT_MODEL, validate_default=True, description="A name, or a name with options."
    )
    quantiles: list[Annotated[float, Field(gt=0, lt=1)]] = Field(
        default=list(DEFAULT_LEVELS), min_length=1, max_length=999, fail_fast=True
    )
    n_paths: int = Field(default=1000, ge=10, le=100_000, description="Sample paths to draw.")
    seed: int | None = Field(
        default=None, ge=0, lt=2**63, description="If omitted, one is chosen and reported."
    )
    as_of: str | None = Field(
        default=None, description="An ISO 8601 date or time. Nothing after it is used."
    )
    lookback: int | None = Field(
        default=None,
        ge=MIN_OBSERVATIONS,
        le=1_000_000,
        description="The latest observations to fit. Each model has its own default.",
    )
    backtest_origins: int = Field(
        default=25,
        ge=0,
        le=1000,
        description="Past origins to score. 0 skips the backtest. "
        f"A slow model has a default of {SLOW_DEFAULT_ORIGINS} and a limit of {SLOW_MAX_ORIGINS}.",
    )

    @property
    def names(self) -> list[tuple[NamedBy, str]]:
        return [(field, name) for field in get_args(NamedBy) if (name := getattr(self, field))]

    @field_validator("quantiles")
    @classmethod
    def _in_order(cls, levels: list[float]) -> list[float]:
        # Rounding turns a computed 0.15000000000000002 into the column p15.
        tidy = sorted({round(level, LEVEL_DECIMALS) for level in levels})
        if tidy[0] == 0 or tidy[-1] == 1:
            raise ValueError(f"Keep levels at least 1e-{LEVEL_DECIMALS} away from 0 and from 1")
        return tidy

    @field_validator("as_of")
    @classmethod
    def _is_a_time(cls, text: str | None) -> str | None:
        if text is not None:
            parse_time(text)
        return text

    @model_validator(mode="after")
    def _names_one_series(self) -> Self:
        if len(self.names) != 1:
            raise ValueError("Send exactly one of ticker, station_id and series_id")
        return self

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        if self.model.slow and "backtest_origins" not in self.model_fields_set:
            self.backtest_origins = SLOW_DEFAULT_ORIGINS
        values = self.horizon * self.n_paths
        history = backtest_span(self.lookback or 0, self.horizon, self.backtest_origins)
        limits = [
            ("horizon x n_paths", values, MAX_STORED_VALUES),
            (
                "horizon x the number of quantiles",
                self.horizon * len(self.quantiles),
                MAX_BAND_VALUES,
            ),
            (
                "horizon x n_paths x backtest_origins",
                values * self.backtest_origins,
                MAX_BACKTEST_VALUES,
            ),
            ("lookback + horizon x backtest_origins", history, MAX_HISTORY),
        ]
        if self.model.slow:
            slow, drawn = "For this slow model,", values * (self.backtest_origins + 1)
            limits += [
                (f"{slow} backtest_origins", self.backtest_origins, SLOW_MAX_ORIGINS),
                (f"{slow} horizon x n_paths x (backtest_origins + 1)", drawn, SLOW_MAX_VALUES),
            ]
        for name, size, limit in limits:
            if size > limit:
                raise ValueError(f"{name} is {size:,}, over the limit of {limit:,}. Lower one")
        return self
