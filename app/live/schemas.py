"""What the live record's routes answer."""

from pydantic import BaseModel, Field

from app.forecasts.schemas import SeriesStepRow
from volt_core.evaluation.reports import CurvePoint


class LiveScores(BaseModel):
    """Averages over live outcomes, as a backtest defines them. Null while there are none."""

    points: int = Field(0, description="Outcomes scored.")
    crps: float | None = None
    mae: float | None = None
    calibration_error: float | None = None
    squared_calibration_error: float | None = None
    coverage: dict[str, float] = Field(
        {}, description="Share of outcomes inside the central band of each percent width."
    )


class LiveLead(LiveScores):
    step: int = Field(description="Steps after the origin.")


class LiveEvidence(LiveScores):
    forecasts: int = Field(0, description="Forecasts with an outcome that counts.")
    independent_windows: int = Field(0, description="Separate stretches of time that they cover.")
    summary: str = Field(description="What the coverage shows, and whether the evidence is thin.")


class LiveModel(LiveEvidence):
    model: str = Field(description="Its name, with any options that are not the defaults.")


class LiveCalibration(LiveEvidence):
    """How forecasts made before their outcomes were stored have turned out."""

    series_id: str
    scale: str = Field(description="Of crps and mae: `log` for prices, otherwise `value`.")
    curve: list[CurvePoint]
    by_lead: list[LiveLead]
    by_model: list[LiveModel]


class ActualRow(SeriesStepRow):
    """The outcome and its scores are null until the series has a value at this time."""

    outcome: float | None = Field(description="The observation times `adjustment`.")
    rank: float | None = Field(description="The quantile level at which the outcome fell.")
    crps: float | None = Field(description="On the log scale for prices.")
    absolute_error: float | None = Field(description="Of the median, on the same scale.")
    adjustment: float = Field(
        description="Undoes splits and dividends since the forecast. Otherwise 1."
    )
    live: bool = Field(description="False if the series had reached this time at the request.")
