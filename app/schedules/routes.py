"""Create, list, read, change and delete schedules."""

from typing import Annotated
from uuid import UUID

from fastapi import Body
from sqlalchemy import select

from app.http.dependencies import AppSettings, Snapshot, Transaction
from app.http.idempotency.header import Once
from app.http.paging import Page
from app.http.routing import Router
from app.schedules import store
from app.schedules.models import Schedule
from app.schedules.schemas import EXAMPLES, NewSchedule, ScheduleChange, ScheduleDetail
from app.webhooks.models import Delivery, DeliveryStatus, Event
from app.webhooks.schemas import DeliveryDetail

router = Router(prefix="/schedules", tags=["schedules"])


@router.post("", status_code=201)
def create_schedule(
    session: Transaction,
    settings: AppSettings,
    once: Once,
    body: Annotated[NewSchedule, Body(openapi_examples=EXAMPLES)],
) -> ScheduleDetail:
    """Repeat a forecast or a batch. It is checked now, as its own route would check it."""
    once.claim(session)
    schedule = store.create_schedule(session, body, settings)
    return once.answer(session, ScheduleDetail.of(schedule), f"/schedules/{schedule.id}")


@router.get("")
def list_schedules(session: Snapshot, page: Page) -> list[ScheduleDetail]:
    """Newest first. `X-Total-Count` has the total, and `Link` the next page."""
    query = select(Schedule).order_by(Schedule.created_at.desc(), Schedule.id.desc())
    return [ScheduleDetail.of(schedule) for schedule in page.fetch(session, query)]


@router.get("/{schedule_id}")
def get_schedule(session: Snapshot, schedule_id: UUID) -> ScheduleDetail:
    """The schedule, when it is next due, and how its last run went."""
    return ScheduleDetail.of(store.find_schedule(session, schedule_id))


@router.get("/{schedule_id}/deliveries")
def list_deliveries(
    session: Snapshot,
    page: Page,
    schedule_id: UUID,
    status: DeliveryStatus | None = None,
    event: Event | None = None,
) -> list[DeliveryDetail]:
    """The messages to its webhook, newest first, each with its attempts."""
    store.find_schedule(session, schedule_id)
    wanted = {"schedule_id": schedule_id, "status": status, "event": event}
    query = select(Delivery).filter_by(**{name: each for name, each in wanted.items() if each})
    query = query.order_by(Delivery.created_at.desc(), Delivery.id)
    return [DeliveryDetail.model_validate(each) for each in page.fetch(session, query)]


@router.patch("/{schedule_id}")
def change_schedule(
    session: Transaction, settings: AppSettings, schedule_id: UUID, body: ScheduleChange
) -> ScheduleDetail:
    """Pause, resume or change it.

    A new `forecast`, `batch` or `webhook` replaces the old one whole.
    """
    schedule = store.find_schedule(session, schedule_id, lock=True)
    store.change_schedule(session, schedule, body, settings)
    return ScheduleDetail.of(schedule)


@router.delete("/{schedule_id}", status_code=204)
def delete_schedule(session: Transaction, schedule_id: UUID) -> None:
    """The forecasts that it has made stay, and one that is running goes on."""
    session.delete(store.find_schedule(session, schedule_id, lock=True))
