"""What the backtest routes answer."""

import uuid
from datetime import datetime
from typing import Any, Self

from pydantic import BaseModel, Field, create_model

from app.backtests.models import Backtest
from app.jobs.models import Status
from app.series.schemas import ObservationRow
from volt_core.data.kinds import Kind
from volt_core.evaluation.reports import (
    ConditionCoverage,
    CurvePoint,
    LeadScores,
    ModelReport,
    Scores,
    SeriesScores,
    SkippedSeries,
    VarTest,
)
from volt_core.evaluation.scores import BAND_WIDTHS
from volt_core.evaluation.var_record import TailTest
from volt_core.risk.portfolios import Portfolio

_SAME = "The same as `series_id`."


def _row_of(name: str, scores: type[Scores]) -> type[BaseModel]:
    """The schema of a row of `Comparison.table`, which spreads coverage and drops what nests."""
    nested = {"coverage", "options", "curve", "by_lead", "by_series", "value_at_risk"}
    nested |= {"by_condition", "warnings", "n_paths", "raw_weather"}
    fields: dict[str, Any] = {"model": str}
    fields |= {k: (v.annotation, v) for k, v in scores.model_fields.items() if k not in nested}
    fields |= {"series_id": str} if "series" in fields else {}
    fields |= {f"coverage_{width}": float for width in BAND_WIDTHS}
    return create_model(name, **fields)


ScoreRow = _row_of("ScoreRow", ModelReport)
LeadRow = _row_of("LeadRow", LeadScores)
SeriesRow = _row_of("SeriesRow", SeriesScores)


class CurveRow(CurvePoint):
    model: str


class ConditionRow(ConditionCoverage):
    model: str


class VarRow(VarTest):
    model: str
    series_id: str | None = Field(description="Null for all the series together.")
    series: str | None = Field(description=_SAME)


class HistoryRow(ObservationRow):
    series_id: str
    series: str = Field(description=_SAME)


class Skipped(SkippedSeries):
    series_id: str


class BacktestAccepted(BaseModel):
    job_id: uuid.UUID
    backtest_id: uuid.UUID


class BacktestSummary(BaseModel):
    """The request as resolved, and how its job stands."""

    id: uuid.UUID
    job_id: uuid.UUID
    status: Status
    progress: float
    error: str | None
    created_at: datetime
    series_ids: list[str]
    portfolio_id: str | None
    portfolio: Portfolio | None = Field(description="The holdings that it had at the request.")
    kind: Kind
    models: list[dict[str, Any]] = Field(description="With all their options, and the baseline.")
    baseline: dict[str, Any]
    horizon: int
    origins: int
    stride: int
    n_paths: int
    seed: int
    as_of: str | None
    lookback: int | None
    code_version: str | None
    device: str | None

    @classmethod
    def of(cls, backtest: Backtest, **results: Any) -> Self:
        of_job = ("status", "progress", "error")
        fields = {
            name: getattr(backtest.job if name in of_job else backtest, name)
            for name in BacktestSummary.model_fields
        }
        return cls.model_validate(fields | results)


class BacktestDetail(BacktestSummary):
    """With the main results, once `status` is `succeeded`."""

    scores: list[ScoreRow] = []  # type: ignore[valid-type]
    skipped_series: list[Skipped] = []
    value_at_risk: list[TailTest] = Field([], description="A portfolio's, in place of `scores`.")
    warnings: list[str] = []
