"""What the API does to jobs. Callers own the transaction."""

import uuid

from sqlalchemy import delete, func, update
from sqlalchemy.orm import Session

from app.jobs.models import OPEN_STATUSES, Job
from app.problems import Problem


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


def delete_job(session: Session, job_id: uuid.UUID) -> None:
    """Takes its request and results with it, and stops any worker that is running it."""
    session.execute(delete(Job).where(Job.id == job_id))


def require_success(job: Job, subject: str) -> None:
    """Raise a problem that says why `subject` has no results, unless it has."""
    if job.status == "succeeded":
        return
    why = {
        "failed": f"failed, so it has no results. {job.error}",
        "cancelled": "was cancelled, so it has no results. Request it again.",
    }.get(job.status, f"is still {job.status}. Wait for it with GET /jobs/{job.id}?wait=60.")
    raise Problem(409, f"{subject} {why}")
