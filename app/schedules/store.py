"""Find, create and change schedules. Callers own the transaction."""

import uuid

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.access.caller import caller
from app.forecasts.intake import accept_forecast
from app.http.problems import Problem
from app.schedules.models import Schedule
from app.schedules.schemas import NewSchedule, ScheduleChange
from app.schedules.timing import next_cron_time
from app.settings import Settings


def find_schedule(session: Session, schedule_id: uuid.UUID, *, lock: bool = False) -> Schedule:
    """With `lock`, no worker can fire it until this transaction ends."""
    schedule = session.get(Schedule, schedule_id, with_for_update=lock or None)
    if schedule is None:
        raise Problem(404, f"There is no schedule {schedule_id}. GET /schedules lists them.")
    return schedule


def create_schedule(session: Session, body: NewSchedule, settings: Settings) -> Schedule:
    schedule = Schedule(timezone="UTC", caller=caller.get())
    change_schedule(
        session, schedule, body.model_copy(update={"paused": bool(body.paused)}), settings
    )
    session.add(schedule)
    session.flush()
    return schedule


def change_schedule(
    session: Session, schedule: Schedule, change: ScheduleChange, settings: Settings
) -> None:
    """The due time stands, unless the schedule resumes or its timing changes."""
    if change.forecast is not None:
        # A rehearsal, so that a schedule is refused for whatever its forecast would be.
        with session.begin_nested() as rehearsal:
            accept_forecast(session, change.forecast, settings)
            rehearsal.rollback()
        schedule.forecast = change.forecast.model_dump(mode="json", exclude_unset=True)
    timing = (schedule.cron, schedule.timezone, schedule.interval_seconds)
    if change.cron or change.interval_seconds:
        schedule.cron, schedule.interval_seconds = change.cron, change.interval_seconds
    schedule.timezone = change.timezone or schedule.timezone
    retimed = timing != (schedule.cron, schedule.timezone, schedule.interval_seconds)

    was_paused = schedule.next_run_at is None
    if change.paused or (was_paused and change.paused is None):
        schedule.next_run_at = None
    elif was_paused or retimed:
        now = session.scalars(select(func.now())).one()
        schedule.next_run_at = (
            next_cron_time(schedule.cron, schedule.timezone, now) if schedule.cron else now
        )
