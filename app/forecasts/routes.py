"""Request, list, read and delete forecasts."""

from typing import Annotated
from uuid import UUID

from fastapi import Body
from sqlalchemy import select

from app.forecasts import store
from app.forecasts.intake import accept_forecast
from app.forecasts.models import Forecast, JointResult, Member, Result
from app.forecasts.request import EXAMPLES, ForecastRequest
from app.forecasts.schemas import (
    Accepted,
    ForecastDetail,
    ForecastSummary,
)
from app.forecasts.units import read_settings
from app.http.dependencies import AppSettings, JobQueue, Snapshot, Transaction
from app.http.idempotency.header import Once
from app.http.limits.queue import check_queue
from app.http.paging import Page
from app.http.routing import Router
from app.jobs.models import Job, Status
from app.jobs.queue import enqueue
from app.jobs.store import delete_job
from app.series.schemas import SeriesId

router = Router(tags=["forecasts"])


@router.post("/forecasts", status_code=202)
def request_forecast(
    session: Transaction,
    settings: AppSettings,
    redis: JobQueue,
    once: Once,
    body: Annotated[ForecastRequest, Body(openapi_examples=EXAMPLES)],
) -> Accepted:
    """Queue a forecast, which first fetches new or stale data. `Location` is the job."""
    once.claim(session)
    check_queue(session, settings)
    forecast = accept_forecast(session, body, settings)
    accepted = Accepted(job_id=forecast.job.id, forecast_id=forecast.id)
    once.answer(session, accepted, f"/jobs/{forecast.job.id}")
    session.commit()
    enqueue(redis, forecast.job)
    return accepted


@router.get("/forecasts")
def list_forecasts(
    session: Snapshot,
    page: Page,
    series_id: SeriesId | None = None,
    portfolio_id: SeriesId | None = None,
    status: Status | None = None,
) -> list[ForecastSummary]:
    """Newest request first. `X-Total-Count` has the total, and `Link` the next page."""
    query = select(Forecast).order_by(Forecast.created_at.desc(), Forecast.id.desc())
    if series_id is not None:
        query = query.where(
            Forecast.members.any(Member.series_id == series_id)
            | Forecast.awaited.contains([{"series_id": series_id}])
        )
    if portfolio_id is not None:
        query = query.where(Forecast.portfolio["id"].astext == portfolio_id)
    if status is not None:
        query = query.where(Forecast.job.has(Job.status == status))
    return [ForecastSummary.of(forecast) for forecast in page.fetch(session, query)]


@router.get("/forecasts/{forecast_id}")
def get_forecast(session: Snapshot, forecast_id: UUID) -> ForecastDetail:
    """The request as resolved and, once it has succeeded, what the fit found."""
    forecast = store.find_forecast(session, forecast_id)
    detail = ForecastDetail.of(forecast)
    shown = {member.series_id: member for member in detail.members}
    for series_id, unit, zone in read_settings(session, Member.forecast_id == forecast_id):
        shown[series_id].unit, shown[series_id].timezone = unit, zone
    if detail.status != "succeeded":
        for member in forecast.members:
            detail.members[member.member].warnings = member.warnings
        detail.warnings = [note for member in forecast.members for note in member.warnings]
        return detail
    query = select(Result).filter_by(forecast_id=forecast_id).order_by(Result.member)
    fits = session.scalars(query).all()
    detail.add_fit(session.get(JointResult, forecast_id) or fits[0], fits)
    return detail


@router.delete("/forecasts/{forecast_id}", status_code=204)
def delete_forecast(session: Transaction, forecast_id: UUID) -> None:
    """Delete a forecast with its results and its job. One that is still running stops."""
    delete_job(session, store.find_forecast(session, forecast_id).job_id)
