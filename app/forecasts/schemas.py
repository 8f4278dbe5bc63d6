"""What the forecast routes answer."""

import uuid
from collections.abc import Sequence
from datetime import datetime
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field

from app.db.times import format_time
from app.forecasts.models import Forecast, JointResult, Member, Result
from app.jobs.models import Status
from app.series.schemas import ObservationRow
from volt_core.data.kinds import Kind
from volt_core.evaluation.reports import Calibration
from volt_core.risk.portfolios import Portfolio

_LONG_ONLY = "Only in a table of all the series of a joint forecast."


class Accepted(BaseModel):
    job_id: uuid.UUID
    forecast_id: uuid.UUID


class DataRange(BaseModel):
    """The observations that are fitted."""

    start: str
    end: str
    observations: int


class MemberSummary(BaseModel):
    """One series of a forecast. Only its id is known until its data has been fetched."""

    series_id: str
    source: str | None = None
    calendar: str | None = None
    origin: str | None = Field(default=None, description="The time of its last observation used.")
    data_range: DataRange | None = None
    latitude: float | None = None
    longitude: float | None = None

    @classmethod
    def of(cls, member: Member) -> Self:
        start, origin = (format_time(t, member.dated) for t in (member.fit_start, member.origin))
        return cls(
            series_id=member.series_id,
            source=member.source,
            calendar=member.calendar,
            origin=origin,
            data_range=DataRange(start=start, end=origin, observations=member.fit_observations),
            latitude=member.latitude,
            longitude=member.longitude,
        )


class MemberDetail(MemberSummary):
    unit: str | None = None
    timezone: str | None = None
    parameters: dict[str, float] | None = None
    converged: bool | None = None
    warnings: list[str] = []


class ForecastSummary(BaseModel):
    """The request as resolved, and how its job stands."""

    id: uuid.UUID
    job_id: uuid.UUID
    status: Status
    error: str | None
    created_at: datetime
    joint: bool
    portfolio_id: str | None
    portfolio: Portfolio | None = Field(description="The holdings that it had at the request.")
    series_id: str | None = Field(description="Null in a joint forecast: see `members`.")
    kind: Kind
    source: str | None = Field(description="`upload` or a provider. Null if members differ.")
    calendar: str | None = Field(description="That of the steps. Null if members differ.")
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
    latest: bool = Field(description="Whether it may be the latest. False for an experiment.")
    schedule_id: uuid.UUID | None = Field(description="The schedule that made it.")
    data_range: DataRange | None = Field(description="Null in a joint forecast: see `members`.")
    code_version: str | None = Field(description="The version of Volt that computed it.")
    device: str | None
    members: Sequence[MemberSummary] = Field(description="In the order of the request.")

    @classmethod
    def of(cls, forecast: Forecast) -> Self:
        copied = {member.series_id: MemberSummary.of(member) for member in forecast.members}
        members = [copied.get(id) or MemberSummary(series_id=id) for id in forecast.series_ids]
        latest = max(forecast.members, key=lambda member: member.origin, default=None)
        derived = {
            "status": forecast.job.status,
            "error": forecast.job.error,
            "series_id": None if forecast.joint else members[0].series_id,
            "kind": latest.kind if latest else forecast.awaited[0]["kind"],
            "source": _shared({member.source for member in members}),
            "calendar": _shared({member.calendar for member in members}),
            "origin": copied[latest.series_id].origin if latest and not forecast.awaited else None,
            "data_range": None if forecast.joint else members[0].data_range,
            "members": [dict(member) for member in members],
        }
        stored = ForecastSummary.model_fields.keys() - derived.keys()
        return cls.model_validate(derived | {name: getattr(forecast, name) for name in stored})


def _shared(values: set[str | None]) -> str | None:
    return values.pop() if len(values) == 1 else None


class ForecastDetail(ForecastSummary):
    """With what the fit found, once `status` is `succeeded`."""

    members: list[MemberDetail]
    parameters: dict[str, float] | None = None
    converged: bool | None = None
    warnings: list[str] = []
    has_paths: bool = Field(default=False, description="False again once they have expired.")

    def add_fit(self, whole: Result | JointResult, results: Sequence[Result]) -> None:
        for shown, fit in [(self, whole), *zip(self.members, results, strict=True)]:
            for name in ("parameters", "converged", "warnings"):
                setattr(shown, name, getattr(fit, name))
        self.has_paths = all(result.has_paths for result in results)


class StepRow(BaseModel):
    time: str = Field(description="A date for daily data, otherwise a time, by default in UTC.")
    step: int = Field(description="Steps after the origin, which is step 0.")


class SeriesStepRow(StepRow):
    series_id: str | None = Field(default=None, description=_LONG_ONLY)


class BandRow(SeriesStepRow):
    """With a column for each level: 0.05 is `p5`, and 0.975 is `p97_5`."""

    __pydantic_extra__: dict[str, float]
    model_config = ConfigDict(
        extra="allow",
        json_schema_extra={
            "examples": [{"time": "2024-06-18", "step": 1, "p5": 101.2, "p50": 103, "p95": 104.9}]
        },
    )


class PathRow(SeriesStepRow):
    """With a column for each sample path: `path_0`, `path_1` and so on."""

    __pydantic_extra__: dict[str, float]
    model_config = ConfigDict(extra="allow")


class VolatilityRow(SeriesStepRow):
    volatility: float | None = Field(
        description="The standard deviation of one step on the model's scale (log returns, for "
        "prices). Inferred up to step 0, and the median forecast after it."
    )
    annualized: float | None = Field(description="`volatility` times the root of steps per year.")
    p5: float | None = Field(description="The forecast's 5% quantile. Null up to step 0.")
    p95: float | None = Field(description="The forecast's 95% quantile. Null up to step 0.")


class HistoryRow(ObservationRow):
    series_id: str | None = Field(default=None, description=_LONG_ONLY)


class CorrelationRow(BaseModel):
    series_id: str
    other_series_id: str
    returns: float = Field(description="Of one step's surprises.")
    volatility: float = Field(description="Of the movements of log volatility.")
    distance_km: float | None = Field(description="Null unless every series has coordinates.")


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
    by_condition: list[Any] = []


class _OfMember(BaseModel):
    series_id: str
    backtest_of: str = (
        "The same model fitted to this series alone. It does not test the joint fit, its "
        "correlations, or the bands of a portfolio or a total."
    )


class MemberCalibrated(Calibrated, _OfMember):
    """The report of one series of a joint forecast."""


class MemberNotCalibrated(NotCalibrated, _OfMember):
    """One series of a joint forecast had no backtest."""
