"""What the forecast routes answer."""

import uuid
from datetime import datetime
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field

from app.forecasts.models import Forecast, Result
from app.jobs.models import Status
from app.times import format_time
from volt_core.kinds import Kind
from volt_core.reports import Calibration


class Accepted(BaseModel):
    job_id: uuid.UUID
    forecast_id: uuid.UUID


class DataRange(BaseModel):
    """The observations that are fitted."""

    start: str
    end: str
    observations: int


class ForecastSummary(BaseModel):
    """The request as resolved, and how its job stands."""

    id: uuid.UUID
    job_id: uuid.UUID
    status: Status
    error: str | None
    created_at: datetime
    series_id: str
    kind: Kind
    source: str | None = Field(description="`upload`, or the provider that the data came from.")
    calendar: str | None = Field(description="The calendar that the steps follow.")
    origin: str | None = Field(
        description="The time of the last observation used. Step 1 follows it. "
        "Null until the data has been fetched."
    )
    horizon: int
    model: dict[str, Any] = Field(description="The model's name and all its options.")
    quantiles: list[float]
    n_paths: int
    seed: int
    as_of: str | None
    lookback: int
    backtest_origins: int
    data_range: DataRange | None
    code_version: str | None = Field(description="The version of Volt that computed it.")
    device: str | None

    @classmethod
    def of(cls, forecast: Forecast) -> Self:
        derived: dict[str, Any] = {"status": forecast.job.status, "error": forecast.job.error}
        if forecast.awaited:
            (awaited,) = forecast.awaited
            derived |= dict.fromkeys(("origin", "data_range", "source", "calendar"))
            derived |= {"series_id": awaited["series_id"], "kind": awaited["kind"]}
        else:
            (member,) = forecast.members
            origin = format_time(member.origin, member.dated)
            derived |= {
                "series_id": member.series_id,
                "kind": member.kind,
                "source": member.source,
                "calendar": member.calendar,
                "origin": origin,
                "data_range": DataRange(
                    start=format_time(member.fit_start, member.dated),
                    end=origin,
                    observations=member.fit_observations,
                ),
            }
        stored = ForecastSummary.model_fields.keys() - derived.keys()
        return cls.model_validate(derived | {name: getattr(forecast, name) for name in stored})


class ForecastDetail(ForecastSummary):
    """With what the fit found, once `status` is `succeeded`."""

    parameters: dict[str, float] | None = None
    converged: bool | None = None
    warnings: list[str] = []

    def with_fit(self, result: Result) -> Self:
        fit = ("parameters", "converged", "warnings")
        return self.model_copy(update={name: getattr(result, name) for name in fit})


class StepRow(BaseModel):
    time: str = Field(description="A date for daily data, otherwise a time in UTC.")
    step: int = Field(description="Steps after the origin, which is step 0.")


class BandRow(StepRow):
    """With a column for each level: 0.05 is `p5`, and 0.975 is `p97_5`."""

    __pydantic_extra__: dict[str, float]
    model_config = ConfigDict(
        extra="allow",
        json_schema_extra={
            "examples": [{"time": "2024-06-18", "step": 1, "p5": 101.2, "p50": 103, "p95": 104.9}]
        },
    )


class PathRow(StepRow):
    """With a column for each sample path: `path_0`, `path_1` and so on."""

    __pydantic_extra__: dict[str, float]
    model_config = ConfigDict(extra="allow")


class VolatilityRow(StepRow):
    volatility: float | None = Field(
        description="The standard deviation of one step on the model's scale (log returns, for "
        "prices). Inferred up to step 0, and the median forecast after it."
    )
    annualized: float | None = Field(description="`volatility` times the root of steps per year.")
    p5: float | None = Field(description="The forecast's 5% quantile. Null up to step 0.")
    p95: float | None = Field(description="The forecast's 95% quantile. Null up to step 0.")


class Calibrated(Calibration):
    reason: None = None


class NotCalibrated(BaseModel):
    """There was no backtest."""

    origins: Literal[0] = 0
    reason: str
    crps: None = None
    nll: None = None
    calibration_error: None = None
    skill: None = None
    skill_low: None = None
    skill_high: None = None
    independent_windows: Literal[0] = 0
    coverage: dict[str, float] = {}
    curve: list[Any] = []
    by_lead: list[Any] = []
