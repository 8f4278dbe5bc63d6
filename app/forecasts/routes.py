"""Request, list, read and delete forecasts."""

from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Body, Query, Request, Response
from sqlalchemy import select

from app.db import snapshot, transaction
from app.forecasts import results, store
from app.forecasts.intake import accept_forecast
from app.forecasts.members import history_of
from app.forecasts.models import Forecast, Member
from app.forecasts.request import EXAMPLES, ForecastRequest
from app.forecasts.schemas import (
    Accepted,
    BandRow,
    Calibrated,
    ForecastDetail,
    ForecastSummary,
    NotCalibrated,
    PathRow,
    VolatilityRow,
)
from app.jobs.models import Job, Status
from app.jobs.queue import enqueue
from app.jobs.store import delete_job
from app.paging import Page
from app.series.schemas import ObservationRow, SeriesId
from app.series.store import find_series
from app.tables import Format, series_table, table, table_of

router = APIRouter(tags=["forecasts"])


@router.post("/forecasts", status_code=202)
def request_forecast(
    request: Request,
    response: Response,
    body: Annotated[ForecastRequest, Body(openapi_examples=EXAMPLES)],
) -> Accepted:
    """Queue a forecast, which first fetches new or stale data. `Location` is the job."""
    with transaction(request.app.state.engine) as session:
        forecast = accept_forecast(session, body, request.app.state.settings)
    enqueue(request.app.state.redis, forecast.job)
    response.headers["Location"] = f"/jobs/{forecast.job_id}"
    return Accepted(job_id=forecast.job_id, forecast_id=forecast.id)


@router.get("/forecasts")
def list_forecasts(
    request: Request, page: Page, series_id: SeriesId | None = None, status: Status | None = None
) -> list[ForecastSummary]:
    """Newest request first. `X-Total-Count` has the total, and `Link` the next page."""
    query = select(Forecast).order_by(Forecast.created_at.desc(), Forecast.id.desc())
    if series_id is not None:
        query = query.where(
            Forecast.members.any(Member.series_id == series_id)
            | Forecast.awaited.contains([{"series_id": series_id}])
        )
    if status is not None:
        query = query.where(Forecast.job.has(Job.status == status))
    with snapshot(request.app.state.engine) as session:
        return [ForecastSummary.of(forecast) for forecast in page.fetch(session, query)]


@router.get("/forecasts/{forecast_id}")
def get_forecast(request: Request, forecast_id: UUID) -> ForecastDetail:
    """The request as resolved and, once it has succeeded, what the fit found."""
    with snapshot(request.app.state.engine) as session:
        forecast = store.find_forecast(session, forecast_id)
        detail = ForecastDetail.of(forecast)
        if detail.status != "succeeded":
            detail.warnings = [note for member in forecast.members for note in member.warnings]
            return detail
        return detail.with_fit(results.find_result(session, forecast.members[0]))


@router.delete("/forecasts/{forecast_id}", status_code=204)
def delete_forecast(request: Request, forecast_id: UUID) -> None:
    """Delete a forecast with its results and its job. One that is still running stops."""
    with transaction(request.app.state.engine) as session:
        delete_job(session, store.find_forecast(session, forecast_id).job_id)


@router.get("/forecasts/{forecast_id}/bands", responses=table_of(BandRow))
def get_bands(request: Request, forecast_id: UUID, format: Format = "json") -> Response:
    """The quantiles at each step."""
    with snapshot(request.app.state.engine) as session:
        member = store.finished_member(session, forecast_id)
        return table(*results.read_bands(session, member), format)


@router.get("/forecasts/{forecast_id}/paths", responses=table_of(PathRow))
def get_paths(
    request: Request,
    forecast_id: UUID,
    limit: Annotated[int | None, Query(ge=1, description="Only the first so many paths.")] = None,
    format: Format = "json",
) -> Response:
    """The sample paths that the bands come from, one column each."""
    with snapshot(request.app.state.engine) as session:
        member = store.finished_member(session, forecast_id)
        return table(*results.read_paths(session, member, limit), format)


@router.get("/forecasts/{forecast_id}/volatility", responses=table_of(VolatilityRow))
def get_volatility(request: Request, forecast_id: UUID, format: Format = "json") -> Response:
    """The volatility inferred at each fitted observation, and then forecast at each step."""
    with snapshot(request.app.state.engine) as session:
        member = store.finished_member(session, forecast_id)
        return table(*results.read_volatility(session, member), format)


@router.get("/forecasts/{forecast_id}/calibration")
def get_calibration(request: Request, forecast_id: UUID) -> Calibrated | NotCalibrated:
    """How the same model did on this series' past. Without a backtest, `reason` says why."""
    with snapshot(request.app.state.engine) as session:
        return results.read_calibration(session, store.finished_member(session, forecast_id))


@router.get("/forecasts/{forecast_id}/history", responses=table_of(ObservationRow))
def get_history(request: Request, forecast_id: UUID, format: Format = "json") -> Response:
    """The observations given to the fit and the backtest, whatever the series holds now."""
    with snapshot(request.app.state.engine) as session:
        return series_table(history_of(store.copied_member(session, forecast_id)), format)


@router.get("/series/{series_id}/forecasts/latest/bands", responses=table_of(BandRow))
def get_latest_bands(request: Request, series_id: SeriesId, format: Format = "json") -> Response:
    """The bands of the succeeded forecast with the newest origin. `Content-Location` names it."""
    with snapshot(request.app.state.engine) as session:
        member = store.latest_member(session, find_series(session, series_id))
        response = table(*results.read_bands(session, member), format)
    query = "?format=csv" if format == "csv" else ""
    response.headers["Content-Location"] = f"/forecasts/{member.forecast_id}/bands{query}"
    return response
