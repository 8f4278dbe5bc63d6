"""Read the live record. Each route first scores whatever no worker has scored yet."""

from typing import Annotated
from uuid import UUID

from fastapi import Query, Response
from sqlalchemy import select

from app.db.times import stored_time
from app.forecasts.joint_results import read_members
from app.forecasts.result_routes import OneSeries
from app.forecasts.results import Table
from app.forecasts.store import finished_members
from app.forecasts.units import units_of
from app.http.dependencies import Transaction
from app.http.limits.lanes import TABLES
from app.http.problems import Problem
from app.http.routing import Router
from app.http.tables import SteppedTable, table_of
from app.live.report import read_actuals, read_record
from app.live.schemas import ActualRow, LiveCalibration
from app.live.scoring import update_scores
from app.series.models import Series
from app.series.schemas import SeriesId
from app.series.store import find_series
from volt_core.data.times import parse_time

router = Router(tags=["live record"])


@router.get("/series/{series_id}/calibration", dependencies=[TABLES])
def get_live_calibration(
    session: Transaction,
    series_id: SeriesId,
    model: Annotated[
        str | None, Query(description="Only this model: a name, or a label from `by_model`.")
    ] = None,
    since: Annotated[
        str | None, Query(description="Only origins from this ISO 8601 date or time on.")
    ] = None,
) -> LiveCalibration:
    """How the series' forecasts did on observations that arrived after they were requested."""
    try:
        start = None if since is None else parse_time(since)
    except ValueError as error:
        raise Problem(422, f"since: {error}") from None
    series = find_series(session, series_id)
    update_scores(session, series.key)
    return read_record(session, series, model, start and stored_time(start, series.dated))


@router.get(
    "/forecasts/{forecast_id}/actuals", dependencies=[TABLES], responses=table_of(ActualRow)
)
def get_actuals(
    session: Transaction, forecast_id: UUID, reply: SteppedTable, series_id: OneSeries = None
) -> Response:
    """What happened at each step, where it fell in the forecast, and its score."""
    members = finished_members(session, forecast_id, series_id)
    # A deleted series has no outcomes, which is a fault only if no other has any.
    members = [member for member in members if member.series_key is not None] or members
    # In order of key, so that two readers cannot each wait for a lock that the other holds.
    versions = session.execute(
        select(Series.key, Series.updated_at)
        .where(Series.key.in_([member.series_key for member in members]))
        .order_by(Series.key)
    ).all()

    def read() -> Table:
        for key, _ in versions:
            update_scores(session, key)
        return read_members(session, members, series_id, read_actuals)

    reply = reply.of(units_of(session, members))
    return reply.rows(read, [tuple(version) for version in versions])
