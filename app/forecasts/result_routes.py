"""Read a forecast's results, and the data that it was given."""

from functools import partial
from typing import Annotated
from uuid import UUID

from fastapi import Query, Response

from app.forecasts import results, store
from app.forecasts.bands import read_bands
from app.forecasts.covariates import AheadRow, answer_covariates
from app.forecasts.joint_results import (
    is_long,
    read_correlations,
    read_member_calibration,
    read_members,
)
from app.forecasts.models import Forecast
from app.forecasts.paths import paths_table
from app.forecasts.schemas import (
    BandRow,
    Calibrated,
    CorrelationRow,
    HistoryRow,
    MemberCalibrated,
    MemberNotCalibrated,
    NotCalibrated,
    PathRow,
    SeriesStepRow,
    VolatilityRow,
)
from app.forecasts.units import units_of
from app.http.dependencies import Snapshot
from app.http.limits.lanes import LONG_TABLES, PATHS, TABLES
from app.http.routing import Router
from app.http.tables import PlainTable, SteppedTable, TimedTable, table_of
from app.series.schemas import SeriesId

router = Router(tags=["forecasts"])

OneSeries = Annotated[SeriesId | None, Query(description="Only this series of a joint forecast.")]
MemberReport = MemberCalibrated | MemberNotCalibrated


@router.get("/forecasts/{forecast_id}/bands", dependencies=[TABLES], responses=table_of(BandRow))
def get_bands(
    session: Snapshot, forecast_id: UUID, reply: SteppedTable, series_id: OneSeries = None
) -> Response:
    """The quantiles at each step."""
    # `read_bands` makes its own checks, but a 304 does not call it.
    if reply.view.unit or "If-None-Match" in reply.request.headers:
        reply = reply.of(units_of(session, store.finished_members(session, forecast_id, series_id)))
    return reply.rows(lambda: read_bands(session, forecast_id, series_id))


@router.get("/forecasts/{forecast_id}/paths", dependencies=[PATHS], responses=table_of(PathRow))
def get_paths(
    session: Snapshot,
    forecast_id: UUID,
    reply: SteppedTable,
    series_id: OneSeries = None,
    limit: Annotated[int | None, Query(ge=1, description="Only so many paths.")] = None,
    offset: Annotated[int, Query(ge=0, description="The number of the first path.")] = 0,
) -> Response:
    """The sample paths that the bands come from, one column each. 410 once they have expired."""
    members = store.finished_members(session, forecast_id, series_id)
    long = is_long(session, members, series_id)
    wanted = slice(offset, None if limit is None else offset + limit)
    reply = reply.of(units_of(session, members))
    return reply.send(
        lambda: paths_table(session, members, wanted, reply, long=long),
        store.count_with_paths(session, forecast_id),
    )


@router.get(
    "/forecasts/{forecast_id}/volatility",
    dependencies=[LONG_TABLES],
    responses=table_of(VolatilityRow),
)
def get_volatility(
    session: Snapshot, forecast_id: UUID, reply: SteppedTable, series_id: OneSeries = None
) -> Response:
    """The volatility inferred at each fitted observation, and then forecast at each step."""
    members = store.finished_members(session, forecast_id, series_id)
    return reply.rows(lambda: read_members(session, members, series_id, results.read_volatility))


@router.get(
    "/forecasts/{forecast_id}/correlations",
    dependencies=[LONG_TABLES],
    responses=table_of(CorrelationRow),
)
def get_correlations(
    session: Snapshot, forecast_id: UUID, reply: PlainTable, series_id: OneSeries = None
) -> Response:
    """A joint forecast's correlation matrices, with a row for each ordered pair of series."""
    members = store.finished_members(session, forecast_id, series_id)
    return reply.rows(lambda: read_correlations(session, members))


@router.get("/forecasts/{forecast_id}/calibration", dependencies=[TABLES])
def get_calibration(
    session: Snapshot, forecast_id: UUID, series_id: OneSeries = None
) -> MemberReport | Calibrated | NotCalibrated | list[MemberReport]:
    """How the same model did on this series' past. Without a backtest, `reason` says why.

    A joint forecast has a list, with a report for each series.
    """
    members = store.finished_members(session, forecast_id, series_id)
    if not session.get_one(Forecast, forecast_id).joint:
        return results.read_calibration(session, members[0])
    reports = [read_member_calibration(session, member) for member in members]
    return reports if series_id is None else reports[0]


@router.get(
    "/forecasts/{forecast_id}/history", dependencies=[LONG_TABLES], responses=table_of(HistoryRow)
)
def get_history(
    session: Snapshot, forecast_id: UUID, reply: TimedTable, series_id: OneSeries = None
) -> Response:
    """The observations given to the fit and the backtest, whatever the series holds now."""
    read = partial(results.read_history, within=reply.range)
    members = store.copied_members(session, forecast_id, series_id)
    reply = reply.of(units_of(session, members))
    return reply.rows(lambda: read_members(session, members, series_id, read))


@router.get(
    "/forecasts/{forecast_id}/events", dependencies=[LONG_TABLES], responses=table_of(SeriesStepRow)
)
def get_event_steps(
    session: Snapshot, forecast_id: UUID, reply: SteppedTable, series_id: OneSeries = None
) -> Response:
    """Where the events that it was given first show: in its history, and from step 1 ahead."""
    members = store.copied_members(session, forecast_id, series_id)
    return reply.rows(lambda: read_members(session, members, series_id, results.read_events))


@router.get(
    "/forecasts/{forecast_id}/covariates", dependencies=[LONG_TABLES], responses=table_of(AheadRow)
)
def get_covariates_used(
    session: Snapshot, forecast_id: UUID, reply: SteppedTable, series_id: OneSeries = None
) -> Response:
    """The covariates at each step, as known at the origin. Empty if it was given none.

    `unit` converts the wind speeds.
    """
    members = store.copied_members(session, forecast_id, series_id)
    return answer_covariates(session, reply, members, series_id)
