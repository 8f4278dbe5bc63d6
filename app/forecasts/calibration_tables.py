"""A forecast's calibration report as flat tables, for dashboards and spreadsheets."""

from typing import Any
from uuid import UUID

from fastapi import Response
from pydantic import BaseModel, Field
from sqlalchemy.orm import Session

from app.db.times import format_time
from app.forecasts.latest import answer_latest
from app.forecasts.models import Forecast, Member
from app.forecasts.results import Table, read_calibration
from app.forecasts.routes import OneSeries
from app.forecasts.store import finished_members
from app.http.dependencies import Snapshot
from app.http.limits.lanes import TABLES
from app.http.routing import Router
from app.http.tables import PlainTable, TableReply, table_of
from app.series.schemas import SeriesId

router = Router(tags=["forecasts"], dependencies=[TABLES])

OF_FORECAST = "/forecasts/{forecast_id}/calibration"
OF_LATEST = "/series/{series_id}/forecasts/latest/calibration"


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


@router.get(f"{OF_FORECAST}/scores", responses=table_of(CalibrationScoresRow))
def get_calibration_scores(
    session: Snapshot, forecast_id: UUID, reply: PlainTable, series_id: OneSeries = None
) -> Response:
    """The backtest's figures over all leads, with a row for each series."""
    return _of_forecast(session, reply, forecast_id, series_id, CalibrationScoresRow)


@router.get(f"{OF_FORECAST}/by_lead", responses=table_of(CalibrationLeadRow))
def get_calibration_by_lead(
    session: Snapshot, forecast_id: UUID, reply: PlainTable, series_id: OneSeries = None
) -> Response:
    """The backtest's figures at each step after the origin. Empty without a backtest."""
    return _of_forecast(session, reply, forecast_id, series_id, CalibrationLeadRow)


@router.get(f"{OF_FORECAST}/curve", responses=table_of(CalibrationCurveRow))
def get_calibration_curve(
    session: Snapshot, forecast_id: UUID, reply: PlainTable, series_id: OneSeries = None
) -> Response:
    """The backtest's calibration curve. Empty without a backtest."""
    return _of_forecast(session, reply, forecast_id, series_id, CalibrationCurveRow)


@router.get(f"{OF_LATEST}/scores", responses=table_of(CalibrationScoresRow))
def get_latest_calibration_scores(
    session: Snapshot, series_id: SeriesId, reply: PlainTable
) -> Response:
    """The latest forecast's backtest over all leads, as one row."""
    return _of_latest(session, reply, series_id, CalibrationScoresRow)


@router.get(f"{OF_LATEST}/by_lead", responses=table_of(CalibrationLeadRow))
def get_latest_calibration_by_lead(
    session: Snapshot, series_id: SeriesId, reply: PlainTable
) -> Response:
    """The latest forecast's backtest at each step after the origin."""
    return _of_latest(session, reply, series_id, CalibrationLeadRow)


@router.get(f"{OF_LATEST}/curve", responses=table_of(CalibrationCurveRow))
def get_latest_calibration_curve(
    session: Snapshot, series_id: SeriesId, reply: PlainTable
) -> Response:
    """The latest forecast's calibration curve."""
    return _of_latest(session, reply, series_id, CalibrationCurveRow)


def _of_forecast(
    session: Session,
    reply: TableReply,
    forecast_id: UUID,
    series_id: str | None,
    row: type[BaseModel],
) -> Response:
    members = finished_members(session, forecast_id, series_id)
    return reply.rows(lambda: _read(session, members, row))


def _of_latest(
    session: Session, reply: TableReply, series_id: str, row: type[BaseModel]
) -> Response:
    def answer(member: Member) -> Response:
        return reply.rows(lambda: _read(session, [member], row), member.forecast_id)

    return answer_latest(session, reply.request, series_id, answer)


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
