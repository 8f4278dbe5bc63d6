"""Once a schedule's run has ended, tell its webhook what failed and whose data is stale."""

import logging

from sqlalchemy import func, select
from sqlalchemy.exc import OperationalError
from sqlalchemy.orm import Session

from app.batches.models import Item
from app.db.times import format_time
from app.forecasts.models import Forecast, Member
from app.jobs.models import Job
from app.overview.summaries import stale_at
from app.schedules.models import Schedule
from app.series.models import Observation, Series
from app.webhooks.outbox import listener, notify

log = logging.getLogger(__name__)

MAX_ITEMS_TOLD = 20


def review(session: Session, schedule: Schedule) -> None:
    """Callers hold the lock on the schedule's row."""
    if schedule.review_due:
        schedule.review_due = False
        _tell_of_failure(session, schedule)
        try:
            with session.begin_nested():
                _tell_of_stale_data(session, schedule)
        except OperationalError:
            raise
        except Exception:
            # Left due, this schedule would be claimed first for ever, and starve all the others.
            log.exception("The data of schedule %s could not be checked", schedule.id)


def _tell_of_failure(session: Session, schedule: Schedule) -> None:
    if not (webhook := listener(session, schedule.id, "failure")):
        return
    job = schedule.last_job
    error = schedule.refusal or (job.error if job and job.status == "failed" else None)
    failed = session.execute(
        select(Item.name.label("series_id"), Job.error)
        .join(Job, Job.id == Item.job_id)
        .where(Item.batch_id == schedule.last_batch_id, Job.status == "failed")
        .order_by(Item.position)
    ).all()
    if error or failed:
        data = {
            "run_at": schedule.last_run_at,
            "forecast_id": schedule.last_forecast_id,
            "batch_id": schedule.last_batch_id,
            "error": error or f"{len(failed):,} of the batch's series failed.",
            "items": [row._asdict() for row in failed[:MAX_ITEMS_TOLD]],
        }
        notify(session, webhook, "failure", str(schedule.last_run_at), data)


def _tell_of_stale_data(session: Session, schedule: Schedule) -> None:
    webhook, job = listener(session, schedule.id, "stale"), schedule.last_job
    if not (webhook and job):
        return
    jobs = select(Job.id).where((Job.id == job.id) | (Job.parent_id == job.id))
    used = select(Member.series_key).join(Forecast).where(Forecast.job_id.in_(jobs))
    last_value_at = (
        select(func.max(Observation.time))
        .where(Observation.series_key == Series.key, Observation.value.is_not(None))
        .scalar_subquery()
    )
    rows = select(Series, last_value_at, func.now()).where(Series.key.in_(used))
    for series, last, now in session.execute(rows).all():
        if last and (since := stale_at(session, series)) and since < now:
            time = format_time(last, series.dated)
            data = {"series_id": series.id, "last_time": time, "stale_since": since}
            notify(session, webhook, "stale", f"{series.key} {time}", data)
