"""The shape of a backtest's summary, for the library and for the response schemas."""

from pydantic import BaseModel, Field


class Scores(BaseModel):
    """Averages over forecast points. Lower is better, except for coverage."""

    points: int = Field(description="Outcomes scored.")
    crps: float = Field(description="Continuous ranked probability score.")
    nll: float = Field(description="Negative log density of the outcome, per point.")
    mae: float = Field(description="Mean absolute error of the median.")
    calibration_error: float = Field(
        description="Mean of |observed - nominal| over the 99 percentiles."
    )
    squared_calibration_error: float = Field(
        description="Mean of (observed - nominal)^2 over the 99 percentiles: the paper's error."
    )
    coverage: dict[str, float] = Field(
        description="Share of outcomes inside the central band of each percent width.",
        examples=[{"50": 0.52, "80": 0.79, "90": 0.89, "95": 0.94}],
    )


class LeadScores(Scores):
    step: int = Field(description="Steps after the origin.")


class CurvePoint(BaseModel):
    nominal: float = Field(description="The quantile level.")
    observed: float = Field(description="Share of outcomes that fell below that quantile.")


class Calibration(Scores):
    """How a model's past forecasts compare with what happened."""

    origins: int = Field(description="Past forecasts that were scored.")
    skipped_origins: int = Field(description="Origins at which the model could not forecast.")
    scale: str = Field(
        description="The scale of crps, nll and mae: `log` for prices, else `value`, the series' "
        "own units."
    )
    curve: list[CurvePoint]
    by_lead: list[LeadScores]
