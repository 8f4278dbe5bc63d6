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
    Text,
    and_,
    bindparam,
    case,
    func,
    literal_column,
    or_,
    select,
    text,
    update,
)
from sqlalchemy.orm import Session

from app.jobs.models import ENDED_CHANNEL, HANDED_BACK, Job, Priority
from worker.settings import WorkerSettings
from worker.task import Writer


@dataclass(frozen=True)
class Attempt:
    job_id: uuid.UUID
    kind: str
    number: int
    priority: Priority
    request_id: str | None = None


_QUEUED = and_(Job.status == "queued", Job.priority.is_not(None))
_OWNED = and_(
    Job.id == bindparam("job_id"), Job.attempts == bindparam("number"), Job.status == "running"
)
_STANDS = select(Job.id).where(
    Job.id == bindparam("job_id"),
    Job.attempts == bindparam("number"),
    Job.status.in_(["running", "succeeded"]),
)
# This lock holds off a deletion, but neither a cancel nor a renewal. The label is for `_EVICT`.
_BEGIN_STORING = text("""
    SELECT set_config('application_name', 'volt job ' || id || ' ' || attempts, true) FROM jobs
    WHERE id = :job_id AND attempts = :number AND status = 'running' FOR KEY SHARE
""")
_EVICT = text("""
    SELECT pg_terminate_backend(pid) FROM pg_stat_activity
    WHERE datname = current_database() AND usename = current_user
        AND starts_with(application_name, 'volt job ') AND state_change < now() - :silence
        AND application_name NOT IN (
            SELECT 'volt job ' || id || ' ' || attempts FROM jobs WHERE status = 'running'
        )
""")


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
        only = bindparam("only", type_=Text)
        first = (
            _unlocked(_QUEUED, Job.priority == bindparam("wanted"))
            .where(or_(only.is_(None), Job.kind == only))
            .order_by(Job.turn, Job.created_at)
            .limit(1)
        )
        self._claim = (
            update(Job)
            .where(_QUEUED, Job.id == first.scalar_subquery())
            .values(
                status="running",
                attempts=Job.attempts + 1,
                started_at=func.now(),
                lease_expires_at=self._lease_end,
            )
            .returning(Job.id, Job.kind, Job.attempts, Job.priority, Job.request_id)
            # If a crash loses a claim, the job is simply queued still. So wait for no disk.
            .returning(func.set_config("synchronous_commit", "off", True))
        )
        limit = f"{round(settings.lease * 1000)}ms"
        self._succeed = (
            update(Job)
            .where(_OWNED)
            .values(
                status="succeeded",
                progress=1.0,
                finished_at=func.clock_timestamp(),
                lease_expires_at=None,
            )
            # Postgres frees the job if the process freezes between this and its commit.
            .returning(func.set_config("idle_in_transaction_session_timeout", limit, True))
            .returning(func.pg_notify(ENDED_CHANNEL, literal_column("to_json(jobs)::text")))
        )

    def claim(self, priority: Priority, kind: str | None = None) -> Attempt | None:
        """Start an attempt at the queued job of this priority, and kind, whose turn it is."""
        rows = self._execute(self._claim, wanted=priority, only=kind)
        return Attempt(*rows[0][:-1]) if rows else None

    def stands(self, attempt: Attempt) -> bool:
        """Whether the attempt still owns its job, or is the one that made it succeed."""
        return bool(self._execute(_STANDS, **_fence(attempt)))

    def renew(self, attempt: Attempt, progress: float) -> None:
        """Extend the lease. A row that is being committed needs none: the sweep skips it too."""
        self._execute(
            update(Job)
            .where(Job.id.in_(_unlocked(_OWNED)))
            .values(progress=progress, lease_expires_at=self._lease_end),
            **_fence(attempt),
        )

    def succeed(self, attempt: Attempt, write: Writer) -> bool:
        """Store the result and end the job in one transaction, or do neither.

        The job ends last, so however long the writing takes, its lease can be renewed and it can
        be cancelled.
        """
        with Session(self._engine) as session:
            connection = session.connection()
            if not connection.execute(_BEGIN_STORING, _fence(attempt)).first():
                return False
            write(session)
            session.flush()
            if not connection.execute(self._succeed, _fence(attempt)).first():
                return False
            session.commit()
        return True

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
        self._execute(update(Job).where(_OWNED).values(HANDED_BACK), **_fence(attempt))

    def lose(self, attempt: Attempt, cause: str) -> None:
        """Queue the job again, or fail it with this cause if it has lost too many attempts."""
        self._lose(_OWNED, cause, **_fence(attempt))

    def lose_lapsed(self) -> dict[uuid.UUID, str | None]:
        """Take back every job whose worker has stopped renewing its lease, with its request id."""
        lapsed = _unlocked(Job.status == "running", Job.lease_expires_at < func.now())
        return self._lose(
            Job.id.in_(lapsed),
            "its worker died or lost the database. Check the worker's log and memory limit",
        )

    def evict_stale_writers(self) -> None:
        """Roll back what a frozen or vanished worker half stored: the next attempt would wait."""
        self._execute(_EVICT, silence=timedelta(seconds=self._settings.beat))

    def queued(self, limit: int, priority: Priority | None = None) -> list[uuid.UUID]:
        """Oldest first, or in their turns if they are of one priority."""
        query = select(Job.id).where(_QUEUED).limit(limit)
        if priority:
            query = query.where(Job.priority == priority).order_by(Job.turn)
        rows = self._execute(query.order_by(Job.created_at))
        return [row.id for row in rows]

    def _lose(
        self, which: ColumnElement[bool], cause: str, **parameters: Any
    ) -> dict[uuid.UUID, str | None]:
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
            .returning(Job.id, Job.request_id),
            **parameters,
        )
        return {row.id: row.request_id for row in rows}

    def _execute(self, statement: Executable, **parameters: Any) -> Sequence[Row]:
        with self._autocommit.connect() as connection:
            result = connection.execute(statement, parameters)
            return result.all() if result.returns_rows else []
