"""The depth of the job queue."""

from sqlalchemy import text
from sqlalchemy.orm import Session

from app.http.problems import Problem
from app.settings import Settings

# A job without a priority only stands for its children.
_QUEUED = text("SELECT count(*) FROM jobs WHERE status = 'queued' AND priority IS NOT NULL")


def check_queue(session: Session, settings: Settings) -> None:
    """Refuse new work while the queue is full. A batch that finds any room is taken whole."""
    if (queued := session.connection().execute(_QUEUED).scalar_one()) >= settings.max_queued_jobs:
        raise Problem(
            429,
            f"{queued:,} jobs are queued, and the limit is {settings.max_queued_jobs:,}. Wait for "
            "some to end, cancel some, add workers, or raise VOLT_MAX_QUEUED_JOBS.",
            {"Retry-After": "10"},
        )
