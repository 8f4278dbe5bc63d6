"""Fire schedules. The row's lock and the database's clock make each due time fire once."""

import logging
from datetime import datetime
from uuid import UUID

from pydantic import ValidationError
from sqlalchemy import ColumnElement, func, select
from sqlalchemy.exc import OperationalError
from sqlalchemy.orm import Session

from app.access.caller import acting_for
from app.batches.intake import accept_batch
from app.batches.models import Batch
from app.batches.request import BatchRequest
from app.forecasts.intake import accept_forecast
from app.forecasts.models import Forecast
from app.forecasts.request import ForecastRequest
from app.http.problems import Problem
from app.jobs.models import OPEN_STATUSES, Job
from app.schedules.models import Schedule
from app.schedules.run_notices import review
from app.schedules.timing import next_cron_time, next_interval_time
from app.settings import Settings
from volt_core.errors import VoltError

log = logging.getLogger(__name__)


def claim_due(session: Session) -> Schedule | None:
    """Lock the longest overdue schedule that nobody holds and whose last run has ended."""
    return _claim(session, Schedule.next_run_at <= func.now())


def claim_unreviewed(session: Session) -> Schedule | None:
    """Likewise, one whose webhook has yet to hear how that run went."""
    return _claim(session, Schedule.review_due.is_(True))


def _claim(session: Session, wanted: ColumnElement[bool]) -> Schedule | None:
    # Asks for an ended job, not for no open one: a job too new for this snapshot is open.
    ended = Job.status.not_in(OPEN_STATUSES)
    return session.scalar(
        select(Schedule)
        .where(
            wanted,
            Schedule.last_forecast_id.is_(None)
            | Schedule.last_forecast.has(Forecast.job.has(ended)),
            Schedule.last_batch_id.is_(None) | Schedule.last_batch.has(Batch.job.has(ended)),
        )
        .order_by(Schedule.next_run_at)
        .limit(1)
        .with_for_update(skip_locked=True, key_share=True)
    )


def fire(session: Session, schedule: Schedule, settings: Settings) -> list[UUID]:
    """Add its run or the reason for none, and move on past every due time that has gone.

    The caller commits, and then enqueues the jobs that this returns.
    """
    review(session, schedule)
    run, schedule.refusal = _attempt(session, schedule, settings)
    now = session.scalars(select(func.now())).one()
    schedule.last_forecast_id = run.id if isinstance(run, Forecast) else None
    schedule.last_batch_id = run.id if isinstance(run, Batch) else None
    schedule.last_run_at, schedule.next_run_at = now, _following(schedule, now)
    schedule.review_due = schedule.webhook is not None
    if isinstance(run, Batch):
        return list(session.scalars(select(Job.id).filter_by(parent_id=run.job.id)))
    return [run.job.id] if run else []


def _attempt(
    session: Session, schedule: Schedule, settings: Settings
) -> tuple[Forecast | Batch | None, str | None]:
    try:
        with acting_for(schedule.caller), session.begin_nested():
            if schedule.batch is None:
                request = ForecastRequest.model_validate(schedule.forecast)
                return accept_forecast(session, request, settings, schedule_id=schedule.id), None
            batch, _ = accept_batch(session, BatchRequest.model_validate(schedule.batch))
            batch.schedule_id = schedule.id
            return batch, None
    except (Problem, VoltError) as error:
        return None, str(error)
    except ValidationError as error:
        return None, f"The request is no longer valid: {error.errors()[0]['msg']}. Change it."
    except OperationalError:
        raise
    except Exception as error:
        # Left due, this schedule would be claimed first for ever, and starve all the others.
        log.exception("Schedule %s could not be fired", schedule.id)
        return None, f"Internal error ({type(error).__name__}). The worker's log has the traceback."


def _following(schedule: Schedule, now: datetime) -> datetime:
    if schedule.cron:
        return next_cron_time(schedule.cron, schedule.timezone, now)
    assert schedule.interval_seconds and schedule.next_run_at
    return next_interval_time(schedule.interval_seconds, schedule.next_run_at, now)
