"""A forecast's calibration report as flat tables, for dashboards and spreadsheets."""

from functools import partial
from typing import Any
from uuid import UUID

from fastapi import Response
from pydantic import BaseModel, Field
from sqlalchemy.orm import Session

from app.db.times import format_time
from app.forecasts.models import Forecast, Member
from app.forecasts.result_routes import OneSeries
from app.forecasts.results import Table, read_calibration
from app.forecasts.store import finished_members
from app.http.dependencies import Snapshot
from app.http.limits.lanes import TABLES
from app.http.routing import Router
from app.http.tables import PlainTable, table_of
from volt_core.evaluation.reports import ConditionCoverage

router = Router(tags=["forecasts"], dependencies=[TABLES])


class _OfSeries(BaseModel):
    series_id: str


class _Figures(BaseModel):
    points: int = 0
    crps: float | None = None
    nll: float | None = None
    mae: float | None = None
    calibration_error: float | None = None
    coverage_50: float | None = None
    coverage_80: float | None = None
    coverage_90: float | None = None
    coverage_95: float | None = None
    skill: float | None = None
    skill_low: float | None = None
    skill_high: float | None = None
    independent_windows: int = 0


class _OfForecast(_OfSeries):
    forecast_id: str
    model: str
    origin: str
    origins: int = Field(description="Past forecasts that were scored.")


class _OfStep(_OfSeries):
    step: int


class CalibrationScoresRow(_Figures, _OfForecast):
    """The figures of /calibration. Without a backtest they are null."""

    scale: str | None = None
    baseline: str | None = None
    summary: str = Field(description="The skill in words, or why there was no backtest.")


class CalibrationLeadRow(_Figures, _OfStep):
    """The figures at one step after the origin."""


class CalibrationCurveRow(_OfSeries):
    nominal: float = Field(description="The quantile level.")
    observed: float = Field(description="Share of outcomes that fell below that quantile.")


class CalibrationConditionRow(ConditionCoverage, _OfSeries):
    """The coverage under one condition."""


def _add_table(name: str, row: type[BaseModel], description: str) -> None:
    route = partial(router.get, responses=table_of(row), description=description)

    @route(f"/forecasts/{{forecast_id}}/calibration/{name}", name=f"get_calibration_{name}")
    def of_forecast(
        session: Snapshot, forecast_id: UUID, reply: PlainTable, series_id: OneSeries = None
    ) -> Response:
        members = finished_members(session, forecast_id, series_id)
        return reply.rows(lambda: _read(session, members, row))


_add_table("scores", CalibrationScoresRow, "The backtest over all leads, with a row a series.")
_add_table("by_lead", CalibrationLeadRow, "The backtest at each step. Empty without a backtest.")
_add_table(
    "by_condition", CalibrationConditionRow, "Coverage by condition. Empty without a backtest."
)
_add_table("curve", CalibrationCurveRow, "The calibration curve. Empty without a backtest.")


def _read(session: Session, members: list[Member], row: type[BaseModel]) -> Table:
    rows = [
        list(row(**entry, series_id=member.series_id).model_dump().values())
        for member in members
        for entry in _entries(session, member, row)
    ]
    return list(row.model_fields), iter(rows)


def _entries(session: Session, member: Member, row: type[BaseModel]) -> list[dict[str, Any]]:
    report = read_calibration(session, member).model_dump()
    if row is CalibrationCurveRow:
        return report["curve"]
    if row is CalibrationConditionRow:
        return report["by_condition"]
    if row is CalibrationLeadRow:
        return [_spread(lead) for lead in report["by_lead"]]
    about = {
        "forecast_id": str(member.forecast_id),
        "model": session.get_one(Forecast, member.forecast_id).model["name"],
        "origin": format_time(member.origin, member.dated),
        "summary": report["reason"] or report["summary"],
    }
    return [_spread(report) | about]


def _spread(scores: dict[str, Any]) -> dict[str, Any]:
    return scores | {f"coverage_{width}": share for width, share in scores["coverage"].items()}
