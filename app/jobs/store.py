"""What the API does to jobs. Callers own the transaction."""

import uuid
from datetime import timedelta

from sqlalchemy import delete, func, insert, select, update
from sqlalchemy.orm import Session, make_transient_to_detached

from app.db import insert_row
from app.http.problems import Problem
from app.jobs.models import OPEN_STATUSES, Job, Priority
from app.ops.logs.context import request_id


def create_job(
    session: Session, kind: str, result_url: str, priority: Priority | None = "interactive"
) -> Job:
    """Add a queued job. Commit it with its domain row, then pass it to `queue.enqueue`."""
    job = Job(id=uuid.uuid4(), kind=kind, result_url=result_url, priority=priority)
    job.request_id = request_id.get()
    insert_row(session, job)
    make_transient_to_detached(job)
    session.add(job)
    return job


def create_children(session: Session, parent: Job, kind: str, count: int) -> list[uuid.UUID]:
    """Add background jobs, to start in this order, under a job that has no priority of its own."""
    ids, now = [uuid.uuid4() for _ in range(count)], session.scalars(select(func.now())).one()
    shared = {
        "kind": kind,
        "priority": "background",
        "parent_id": parent.id,
        "result_url": parent.result_url,
        "request_id": parent.request_id,
    }
    session.execute(
        insert(Job),
        [
            shared | {"id": job_id, "created_at": now + timedelta(microseconds=position)}
            for position, job_id in enumerate(ids)
        ],
    )
    return ids


def cancel_job(session: Session, job_id: uuid.UUID) -> None:
    """End the job and its children as cancelled, unless they have ended. Their workers stop."""
    # Children first, which is the order in which a worker's commit locks them.
    for which in (Job.parent_id == job_id, Job.id == job_id):
        session.execute(
            update(Job)
            .where(which, Job.status.in_(OPEN_STATUSES))
            .values(status="cancelled", finished_at=func.now(), lease_expires_at=None)
        )


def delete_job(session: Session, job_id: uuid.UUID) -> None:
    """Takes its request and results with it, and stops any worker that is running it."""
    for which in (Job.parent_id == job_id, Job.id == job_id):
        session.execute(delete(Job).where(which))


def require_success(job: Job, subject: str) -> None:
    """Raise a problem that says why `subject` has no results, unless it has."""
    if job.status == "succeeded":
        return
    why = {
        "failed": f"failed, so it has no results. {job.error}",
        "cancelled": "was cancelled, so it has no results. Request it again.",
    }.get(job.status, f"is still {job.status}. Wait for it with GET /jobs/{job.id}?wait=60.")
    raise Problem(409, f"{subject} {why}")
