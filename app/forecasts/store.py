"""Find forecasts. Callers own the transaction."""

import uuid

from sqlalchemy import bindparam, func, select
from sqlalchemy.orm import Session, joinedload

from app.forecasts.models import Forecast, Member, Result
from app.http.problems import Problem
from app.jobs.models import Job
from app.jobs.store import require_success
from app.series.models import Series

# Dashboards run these all day, and building one takes longer than running it.
_FORECAST = (
    select(Forecast).where(Forecast.id == bindparam("id")).options(joinedload(Forecast.members))
)
_LATEST = (
    select(Member)
    .join(Forecast)
    .join(Job)
    .where(Member.series_key == bindparam("key"), Job.status == "succeeded", Forecast.latest)
    .order_by(Member.origin.desc(), Member.requested_at.desc(), Member.forecast_id.desc())
    .limit(1)
)


def find_forecast(session: Session, forecast_id: uuid.UUID) -> Forecast:
    forecast = session.scalars(_FORECAST, {"id": forecast_id}).unique().one_or_none()
    if forecast is None:
        raise Problem(404, f"There is no forecast {forecast_id}. GET /forecasts lists them.")
    # The session's own reference is weak, so its next `get` would query again.
    session.info["forecast"] = forecast
    return forecast


def copied_members(
    session: Session, forecast_id: uuid.UUID, series_id: str | None = None
) -> list[Member]:
    """As `finished_members`, of a forecast that has its data but perhaps no results yet."""
    forecast = find_forecast(session, forecast_id)
    if forecast.awaited:
        require_success(forecast.job, f"Forecast {forecast_id}, whose data has not been fetched,")
    return _chosen(forecast, series_id)


def finished_members(
    session: Session, forecast_id: uuid.UUID, series_id: str | None = None
) -> list[Member]:
    """Those of a forecast that has results, in the order of the request, or only the one named."""
    forecast = find_forecast(session, forecast_id)
    require_success(forecast.job, f"Forecast {forecast_id}")
    return _chosen(forecast, series_id)


def _chosen(forecast: Forecast, series_id: str | None) -> list[Member]:
    members = [member for member in forecast.members if series_id in (None, member.series_id)]
    if not members:
        held = ", ".join(repr(member.series_id) for member in forecast.members)
        raise Problem(404, f"Forecast {forecast.id} has no series {series_id!r}. It has {held}.")
    return members


def count_with_paths(session: Session, forecast_id: uuid.UUID) -> int:
    """How many of its series still have their paths. It reads none of them."""
    query = select(func.count()).where(Result.forecast_id == forecast_id, Result.paths.is_not(None))
    return session.scalars(query).one()


def latest_member(
    session: Session, series: Series, model: str | None = None, schedule_id: uuid.UUID | None = None
) -> Member:
    """Of the succeeded forecasts, the one with the newest origin, and then the newest request."""
    query, which = _LATEST, ""
    if model is not None:
        query = query.where(Forecast.model["name"].astext == model)
        which += f" by the model {model!r}"
    if schedule_id is not None:
        query = query.where(Forecast.schedule_id == schedule_id)
        which += f" from schedule {schedule_id}"
    member = session.scalar(query, {"key": series.key})
    if member is None:
        raise Problem(
            404,
            f"Series {series.id!r} has no finished forecast{which}. Request one with "
            "POST /forecasts, and do not set latest to false.",
        )
    return member
