"""What the API does to jobs. Callers own the transaction."""

import uuid
from datetime import timedelta

from sqlalchemy import delete, func, insert, text, update
from sqlalchemy.orm import Session, make_transient_to_detached

from app.access.caller import caller
from app.db.writes import Write, write_all
from app.http.problems import Problem
from app.jobs.costs import JOB_SECONDS
from app.jobs.models import OPEN_STATUSES, Job, Priority
from app.ops.logs.context import request_id

# Fair queueing by virtual finish times. A job's turn is its estimated seconds after its caller's
# last queued job, or after the head of the queue. So a flood delays only its own caller. A single
# job does not wait for the whole of its caller's batches either.
_START = """coalesce(
    (SELECT max(turn) FROM jobs
     WHERE status = 'queued' AND priority = :priority AND caller = :caller AND {rivals}),
    (SELECT min(turn) FROM jobs WHERE status = 'queued' AND priority = :priority),
    0
)"""
_BATCH_START = text(f"SELECT now(), {_START.format(rivals='true')}")
_INSERT = f"""
    INSERT INTO jobs (
        id, kind, result_url, priority, request_id, caller,
        status, progress, attempts, lost_attempts, turn
    ) VALUES (
        :id, :kind, :result_url, :priority, :request_id, :caller,
        'queued', 0, 0, 0, {_START.format(rivals="parent_id IS NULL")} + :seconds
    )
"""


def new_job(
    kind: str, result_url: str, priority: Priority | None, seconds: float
) -> tuple[Job, Write]:
    """A queued job for the current caller, which should compute for about `seconds`.

    Commit its write with its domain row, then pass it to `queue.enqueue`.
    """
    values = {
        "id": uuid.uuid4(),
        "kind": kind,
        "result_url": result_url,
        "priority": priority,
        "request_id": request_id.get(),
        "caller": caller.get(),
    }
    return Job(**values), Write(_INSERT, values | {"seconds": JOB_SECONDS + seconds})


def create_job(
    session: Session,
    kind: str,
    result_url: str,
    priority: Priority | None = "interactive",
    seconds: float = 0.0,
) -> Job:
    """A `new_job` that is stored at once, and is in the session."""
    job, write = new_job(kind, result_url, priority, seconds)
    write_all(session, write)
    make_transient_to_detached(job)
    session.add(job)
    return job


def create_children(
    session: Session, parent: Job, kind: str, count: int, seconds: float = 0.0
) -> list[uuid.UUID]:
    """Add background jobs of `seconds` each, in order, under a job that has no priority."""
    ids, whose = [uuid.uuid4() for _ in range(count)], {"caller": parent.caller}
    now, start = session.execute(_BATCH_START, whose | {"priority": "background"}).one()
    shared = whose | {
        "kind": kind,
        "priority": "background",
        "parent_id": parent.id,
        "result_url": parent.result_url,
        "request_id": parent.request_id,
    }
    session.execute(
        insert(Job),
        [
            {
                **shared,
                "id": job_id,
                "created_at": now + timedelta(microseconds=position),
                "turn": start + (position + 1) * (JOB_SECONDS + seconds),
            }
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
