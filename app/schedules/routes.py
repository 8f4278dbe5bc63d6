"""Create, list, read, change and delete schedules."""

from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Body, Request
from sqlalchemy import select

from app.db import snapshot, transaction
from app.http.idempotency.header import Once
from app.http.paging import Page
from app.schedules import store
from app.schedules.models import Schedule
from app.schedules.schemas import EXAMPLES, NewSchedule, ScheduleChange, ScheduleDetail

router = APIRouter(prefix="/schedules", tags=["schedules"])


@router.post("", status_code=201)
def create_schedule(
    request: Request,
    once: Once,
    body: Annotated[NewSchedule, Body(openapi_examples=EXAMPLES)],
) -> ScheduleDetail:
    """Repeat a forecast request. It is checked now, as POST /forecasts would check it."""
    with transaction(request.app.state.engine) as session:
        once.claim(session)
        schedule = store.create_schedule(session, body, request.app.state.settings)
        return once.answer(session, ScheduleDetail.of(schedule), f"/schedules/{schedule.id}")


@router.get("")
def list_schedules(request: Request, page: Page) -> list[ScheduleDetail]:
    """Newest first. `X-Total-Count` has the total, and `Link` the next page."""
    query = select(Schedule).order_by(Schedule.created_at.desc(), Schedule.id.desc())
    with snapshot(request.app.state.engine) as session:
        return [ScheduleDetail.of(schedule) for schedule in page.fetch(session, query)]


@router.get("/{schedule_id}")
def get_schedule(request: Request, schedule_id: UUID) -> ScheduleDetail:
    """The schedule, when it is next due, and how its last run went."""
    with snapshot(request.app.state.engine) as session:
        return ScheduleDetail.of(store.find_schedule(session, schedule_id))


@router.patch("/{schedule_id}")
def change_schedule(request: Request, schedule_id: UUID, body: ScheduleChange) -> ScheduleDetail:
    """Pause, resume or change it. A new `forecast` replaces the old one whole."""
    with transaction(request.app.state.engine) as session:
        schedule = store.find_schedule(session, schedule_id, lock=True)
        store.change_schedule(session, schedule, body, request.app.state.settings)
        return ScheduleDetail.of(schedule)


@router.delete("/{schedule_id}", status_code=204)
def delete_schedule(request: Request, schedule_id: UUID) -> None:
    """The forecasts that it has made stay, and one that is running goes on."""
    with transaction(request.app.state.engine) as session:
        session.delete(store.find_schedule(session, schedule_id, lock=True))
