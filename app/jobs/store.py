"""What the API does to jobs. Callers own the transaction."""

import uuid

from sqlalchemy import func, update
from sqlalchemy.orm import Session

from app.jobs.models import OPEN_STATUSES, Job


def create_job(session: Session, kind: str, result_url: str) -> Job:
    """Add a queued job. Commit it with its domain row, then pass it to `queue.enqueue`."""
    job = Job(kind=kind, result_url=result_url)
    session.add(job)
    session.flush()
    return job


def cancel_job(session: Session, job_id: uuid.UUID) -> None:
    """End the job as cancelled, unless it has ended. Its worker notices and stops."""
    session.execute(
        update(Job)
        .where(Job.id == job_id, Job.status.in_(OPEN_STATUSES))
        .values(status="cancelled", finished_at=func.now(), lease_expires_at=None)
    )
