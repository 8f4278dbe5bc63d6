"""A job's changes of state in Postgres.

Each change names the attempt that makes it and does nothing unless that attempt still owns the
job, so a job ends exactly once. Leases use the database's clock, never a worker's.
"""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Engine,
    Executable,
    Row,
    Select,
    and_,
    bindparam,
    case,
    func,
    select,
    update,
)
from sqlalchemy.orm import Session

from app.jobs.models import Job, Priority
from worker.settings import WorkerSettings
from worker.task import Writer


@dataclass(frozen=True)
class Attempt:
    job_id: uuid.UUID
    kind: str
    number: int
    priority: Priority


_QUEUED = and_(Job.status == "queued", Job.priority.is_not(None))
_OWNED = and_(
    Job.id == bindparam("job_id"), Job.attempts == bindparam("number"), Job.status == "running"
)


def _fence(attempt: Attempt) -> dict[str, Any]:
    """The parameters of `_OWNED`."""
    return {"job_id": attempt.job_id, "number": attempt.number}


def _unlocked(*conditions: ColumnElement[bool]) -> Select[uuid.UUID]:
    return select(Job.id).where(*conditions).with_for_update(skip_locked=True, key_share=True)


class Attempts:
    def __init__(self, engine: Engine, settings: WorkerSettings) -> None:
        self._engine = engine
        # Single statements, so that a worker that freezes between two of them holds no lock.
        self._autocommit = engine.execution_options(isolation_level="AUTOCOMMIT")
        self._settings = settings
        self._lease_end = func.now() + timedelta(seconds=settings.lease)
        # Every job runs these, and building one takes longer than running it.
        oldest = (
            _unlocked(_QUEUED, Job.priority == bindparam("wanted"))
            .order_by(Job.created_at)
            .limit(1)
        )
        self._claim = (
            update(Job)
            .where(_QUEUED, Job.id == oldest.scalar_subquery())
            .values(
                status="running",
                attempts=Job.attempts + 1,
                started_at=func.now(),
                lease_expires_at=self._lease_end,
            )
            .returning(Job.id, Job.kind, Job.attempts, Job.priority)
        )
        limit = f"{round(settings.lease * 1000)}ms"
        self._succeed = (
            update(Job)
            .where(_OWNED)
            .values(status="succeeded", progress=1.0, finished_at=func.now(), lease_expires_at=None)
            # Postgres ends this transaction, and frees the job, if the process freezes inside it.
            .returning(func.set_config("idle_in_transaction_session_timeout", limit, True))
        )

    def claim(self, *priorities: Priority) -> Attempt | None:
        """Start an attempt at the oldest queued job of the first priority that has one."""
        for priority in priorities:
            if rows := self._execute(self._claim, wanted=priority):
                return Attempt(*rows[0])
        return None

    def owns(self, attempt: Attempt) -> bool:
        return bool(self._execute(select(Job.id).where(_OWNED), **_fence(attempt)))

    def renew(self, attempt: Attempt, progress: float) -> None:
        """Extend the lease. A row that `succeed` has locked needs none: the sweep skips it too."""
        self._execute(
            update(Job)
            .where(Job.id.in_(_unlocked(_OWNED)))
            .values(progress=progress, lease_expires_at=self._lease_end),
            **_fence(attempt),
        )

    def succeed(self, attempt: Attempt, write: Writer) -> None:
        """Store the result and end the job in one transaction, or do neither."""
        with Session(self._engine) as session, session.begin():
            if session.connection().execute(self._succeed, _fence(attempt)).first():
                write(session)

    def fail(self, attempt: Attempt, error: str) -> None:
        storable = error.replace("\0", "").encode(errors="replace").decode()
        self._execute(
            update(Job)
            .where(_OWNED)
            .values(status="failed", error=storable, finished_at=func.now(), lease_expires_at=None),
            **_fence(attempt),
        )

    def hand_back(self, attempt: Attempt) -> None:
        """Queue the job again without counting the attempt against it."""
        self._execute(
            update(Job)
            .where(_OWNED)
            .values(status="queued", progress=0.0, started_at=None, lease_expires_at=None),
            **_fence(attempt),
        )

    def lose(self, attempt: Attempt, cause: str) -> None:
        """Queue the job again, or fail it with this cause if it has lost too many attempts."""
        self._lose(_OWNED, cause, **_fence(attempt))

    def lose_lapsed(self) -> list[uuid.UUID]:
        """Take back every job whose worker has stopped renewing its lease."""
        lapsed = _unlocked(Job.status == "running", Job.lease_expires_at < func.now())
        return self._lose(
            Job.id.in_(lapsed),
            "its worker died or lost the database. Check the worker's log and memory limit",
        )

    def queued(self, limit: int, priority: Priority | None = None) -> list[uuid.UUID]:
        """Oldest first."""
        query = select(Job.id).where(_QUEUED).order_by(Job.created_at).limit(limit)
        rows = self._execute(query.where(Job.priority == priority) if priority else query)
        return [row.id for row in rows]

    def _lose(self, which: ColumnElement[bool], cause: str, **parameters: Any) -> list[uuid.UUID]:
        limit = self._settings.max_attempts
        spent = Job.lost_attempts + 1 >= limit
        error = f"The job was given up after attempt {limit} of {limit}: {cause}."
        rows = self._execute(
            update(Job)
            .where(which)
            .values(
                lost_attempts=Job.lost_attempts + 1,
                status=case((spent, "failed"), else_="queued"),
                error=case((spent, error)),
                started_at=case((spent, Job.started_at)),
                finished_at=case((spent, func.now())),
                progress=0.0,
                lease_expires_at=None,
            )
            .returning(Job.id),
            **parameters,
        )
        return [row.id for row in rows]

    def _execute(self, statement: Executable, **parameters: Any) -> Sequence[Row]:
        with self._autocommit.connect() as connection:
            result = connection.execute(statement, parameters)
            return result.all() if result.returns_rows else []
