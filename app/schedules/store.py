"""Find, create and change schedules. Callers own the transaction."""

import uuid

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.access.caller import caller
from app.batches.intake import accept_batch
from app.forecasts.intake import accept_forecast
from app.http.problems import Problem
from app.schedules.models import Schedule
from app.schedules.schemas import NewSchedule, ScheduleChange
from app.schedules.timing import next_cron_time
from app.settings import Settings
from app.webhooks.hosts import refusal
from app.webhooks.models import Webhook
from app.webhooks.schemas import NewWebhook


def find_schedule(session: Session, schedule_id: uuid.UUID, *, lock: bool = False) -> Schedule:
    """With `lock`, no worker can fire it until this transaction ends."""
    schedule = session.get(
        Schedule, schedule_id, with_for_update={"key_share": True} if lock else None
    )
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
    if change.forecast or change.batch:
        # A rehearsal, so that a schedule is refused for whatever its request would be.
        with session.begin_nested() as rehearsal:
            if change.forecast:
                accept_forecast(session, change.forecast, settings)
            elif change.batch:
                accept_batch(session, change.batch)
            rehearsal.rollback()
        sent = change.model_dump(mode="json", include={"forecast", "batch"}, exclude_unset=True)
        schedule.forecast, schedule.batch = sent.get("forecast"), sent.get("batch")
    if "webhook" in change.model_fields_set:
        _set_webhook(schedule, change.webhook, settings)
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


def _set_webhook(schedule: Schedule, new: NewWebhook | None, settings: Settings) -> None:
    if new is None:
        schedule.webhook = None
        return
    if reason := refusal(settings, new.url):
        raise Problem(422, reason)
    webhook = schedule.webhook = schedule.webhook or Webhook()
    webhook.url, webhook.events, webhook.level = new.url, new.events, new.level
    webhook.secret = new.secret.get_secret_value()
