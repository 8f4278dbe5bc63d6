"""The rows that the risk routes answer with. An error is a Monte Carlo standard error."""

from pydantic import BaseModel, ConfigDict, Field

from app.forecasts.schemas import StepRow


class RiskRow(StepRow):
    resolved: bool = Field(description="Whether the forecast has enough paths for this row.")
    paths_needed: int = Field(description="The `n_paths` that would be enough.")


class QuantileRow(RiskRow):
    """With two columns for each level, such as `p5` and `p5_error`. Both are null if unresolved."""

    __pydantic_extra__: dict[str, float | None]
    model_config = ConfigDict(extra="allow")


class EnergyRow(BaseModel):
    """With two columns for each level, such as `p5` and `p5_error`. Both are null if unresolved."""

    __pydantic_extra__: dict[str, float | None]
    model_config = ConfigDict(extra="allow")

    time: str = Field(description="Where the hours summed start, on the local clock.")
    end: str
    timezone: str
    hours: float
    partial: bool = Field(description="Whether the forecast covers only part of the day or window.")
    unit: str | None = Field(description="Such as `kWh`. Null if the series has no unit.")
    mean: float
    mean_error: float
    resolved: bool
    paths_needed: int


class VarRow(RiskRow):
    """Losses from the value at the origin. A gain is negative."""

    value_at_risk: float | None
    value_at_risk_error: float | None
    expected_shortfall: float | None = Field(description="Null if unresolved or infinite.")
    expected_shortfall_error: float | None
    note: str | None = Field(description="Why a figure is null.")


class ContributionRow(RiskRow):
    """A holding's part of the losses. That of a hedge is negative."""

    series_id: str
    exposure: float = Field(description="Its value at the origin, which is negative if short.")
    value_at_risk: float | None
    expected_shortfall: float | None
    fraction: float | None = Field(description="Of the whole expected shortfall.")
    note: str | None = Field(description="Why a figure is null.")


class ProbabilityRow(RiskRow):
    probability: float
    probability_error: float | None = Field(description="Null if all the paths agree.")
    low: float = Field(description="With `high`, a 95% interval, which holds even if they do.")
    high: float
