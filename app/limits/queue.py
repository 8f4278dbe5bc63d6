"""The depth of the job queue."""

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.jobs.models import Job
from app.problems import Problem
from app.settings import Settings


def check_queue(session: Session, settings: Settings) -> None:
    """Refuse new work while the queue is full. A batch that finds any room is taken whole."""
    # A job without a priority only stands for its children.
    query = select(func.count()).where(Job.status == "queued", Job.priority.is_not(None))
    if (queued := session.execute(query).scalar_one()) >= settings.max_queued_jobs:
        raise Problem(
            429,
            f"{queued:,} jobs are queued, and the limit is {settings.max_queued_jobs:,}. Wait for "
            "some to end, cancel some, add workers, or raise VOLT_MAX_QUEUED_JOBS.",
            {"Retry-After": "10"},
        )
