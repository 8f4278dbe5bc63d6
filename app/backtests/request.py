"""The body of `POST /backtests`."""

from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from app.forecasts.fields import AsOf, Horizon, Lookback, PathCount, Seed
from app.forecasts.request import series_as_list
from app.series.schemas import SeriesId
from volt_core.options import DEFAULT_MODEL, ModelSpec

EXAMPLES: dict[str, Any] = {
    "models": {
        "summary": "Two models and the baseline",
        "description": "Upload the example of POST /series first.",
        "value": {"series_ids": ["EXAMPLE"], "horizon": 5, "models": ["volt", "magpie"]},
    }
}

Names = Annotated[list[SeriesId], Field(min_length=1, max_length=1000, fail_fast=True)]


class BacktestRequest(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    series_ids: Names = Field(default=[], description="Stored series of one kind.")
    tickers: Names = Field(default=[], description="In place of `series_ids`. Stored ones only.")
    station_ids: Names = Field(default=[], description="Likewise.")
    portfolio_id: SeriesId | None = Field(
        default=None,
        description="In place of `series_ids`: test a saved portfolio's own value at risk. "
        "The defaults are then a horizon of 10, 250 origins and a stride of 1.",
    )
    horizon: Horizon = Field(description="Steps to forecast from each origin.")
    models: list[ModelSpec] = Field(
        default=[DEFAULT_MODEL],
        validate_default=True,
        min_length=1,
        max_length=20,
        fail_fast=True,
        description="Names, or names with options.",
    )
    baseline: ModelSpec | None = Field(
        default=None,
        description="By default `climatology` for wind and power, otherwise `random_walk`.",
    )
    origins: int = Field(default=25, ge=1, le=10_000, description="The most in each series.")
    stride: int | None = Field(
        default=None,
        ge=1,
        le=1_000_000,
        description="Observations between origins. By default the horizon, and at least 10.",
    )
    n_paths: PathCount = Field(default=1000, description="Paths in each forecast.")
    seed: Seed | None = Field(default=None, description="Chosen if omitted.")
    as_of: AsOf | None = Field(default=None, description="ISO 8601. Nothing after it is used.")
    lookback: Lookback | None = Field(
        default=None,
        description="Observations that every model fits. By default each has its own.",
    )

    _synonym = model_validator(mode="before")(series_as_list)

    @model_validator(mode="before")
    @classmethod
    def _portfolio_defaults(cls, body: Any) -> Any:
        if isinstance(body, dict) and body.get("portfolio_id"):
            return (
                {"horizon": 10, "origins": 250}
                | body
                | {"stride": 1 if body.get("stride") is None else body["stride"]}
            )
        return body

    @model_validator(mode="after")
    def _series_or_portfolio(self) -> Self:
        if (
            sum(map(bool, (self.series_ids, self.tickers, self.station_ids, self.portfolio_id)))
            != 1
        ):
            raise ValueError(
                "Send exactly one of series_ids, tickers, station_ids and portfolio_id"
            )
        if self.portfolio_id and self.baseline:
            raise ValueError("A portfolio's backtest has no baseline. Add that model to models")
        return self

    @field_validator("series_ids")
    @classmethod
    def _each_once(cls, names: list[str]) -> list[str]:
        return list(dict.fromkeys(names))
