"""Read, wait for and cancel jobs."""

import asyncio
import time
import uuid
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Annotated

from fastapi import FastAPI, Query, Request
from fastapi.concurrency import run_in_threadpool
from sqlalchemy import Engine, bindparam, select
from sqlalchemy.exc import OperationalError

from app.db import autocommit
from app.http.dependencies import Database, Snapshot, Transaction
from app.http.paging import Page
from app.http.problems import Problem
from app.http.routing import Router
from app.jobs import store
from app.jobs.endings import Endings
from app.jobs.models import OPEN_STATUSES, Job, Status
from app.jobs.schemas import JobState

router = Router(prefix="/jobs", tags=["jobs"])

_JOB = select(Job.__table__).where(Job.__table__.c.id == bindparam("id"))

Wait = Annotated[
    float, Query(ge=0, le=60, description="Answer when the job ends, or after this many seconds.")
]


@asynccontextmanager
async def lifespan(app: FastAPI) -> AsyncIterator[None]:
    app.state.job_endings = Endings(app.state.engine)
    listener = asyncio.create_task(app.state.job_endings.listen())
    try:
        yield
    finally:
        listener.cancel()
        await asyncio.wait([listener])


@router.get("")
def list_jobs(session: Snapshot, page: Page, status: Status | None = None) -> list[JobState]:
    """Newest first, a batch as one job. `X-Total-Count` has the total, and `Link` the next page."""
    query = select(Job).filter_by(parent_id=None).order_by(Job.created_at.desc(), Job.id.desc())
    if status is not None:
        query = query.where(Job.status == status)
    return [JobState.model_validate(job) for job in page.fetch(session, query)]


@router.get("/{job_id}")
async def get_job(
    engine: Database, request: Request, job_id: uuid.UUID, wait: Wait = 0
) -> JobState:
    """A job's state. If the wait runs out first, the answer is still 200: check `status`."""
    endings: Endings = request.app.state.job_endings
    deadline = time.monotonic() + max(wait, endings.least_wait(job_id))
    # Watching starts before the first read, so that an end between the two is not missed.
    with endings.watch(job_id) as may_have_ended:
        while time.monotonic() < deadline and not endings.dismissed:
            may_have_ended.clear()
            # A wait outlasts a restart of Postgres.
            with suppress(OperationalError):
                job = await run_in_threadpool(_read, engine, job_id)
                if job.status not in OPEN_STATUSES:
                    return job
            with suppress(TimeoutError):
                async with asyncio.timeout(min(deadline - time.monotonic(), endings.poll_interval)):
                    await may_have_ended.wait()
            if may_have_ended.ended:
                return may_have_ended.ended
    job = await run_in_threadpool(_read, engine, job_id)
    if job.status in OPEN_STATUSES:
        endings.note_open(job_id)
    return job


@router.delete("/{job_id}")
def cancel_job(
    engine: Database, session: Transaction, job_id: uuid.UUID, wait: Wait = 0
) -> JobState:
    """Cancel a queued or running job, which then stores no result. Repeating it is harmless.

    The job ends at once, so any `wait` is met.
    """
    store.cancel_job(session, job_id)
    session.commit()
    job = _read(engine, job_id)
    if job.status != "cancelled":
        raise Problem(409, f"Job {job_id} has already {job.status}, so there is nothing to cancel.")
    return job


def _read(engine: Engine, job_id: uuid.UUID) -> JobState:
    with autocommit(engine) as connection:
        job = connection.execute(_JOB, {"id": job_id}).first()
    if job is None:
        raise Problem(404, f"There is no job {job_id}. GET /jobs lists the jobs.")
    return JobState.model_validate(job)
