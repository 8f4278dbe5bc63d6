"""The `jobs` table, which is the only truth about a job."""

import uuid
from datetime import datetime
from typing import Literal

from sqlalchemy import CheckConstraint, ForeignKey, Index, Text, func, text
from sqlalchemy.orm import Mapped, mapped_column

from app.db import Base

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
OPEN_STATUSES: tuple[Status, ...] = ("queued", "running")
# The columns of a running job that goes back to the queue, with no attempt counted as lost.
HANDED_BACK = {"status": "queued", "progress": 0.0, "started_at": None, "lease_expires_at": None}

Priority = Literal["interactive", "background"]

# A trigger sends a job's id on this channel when the job ends or is deleted. Just before that,
# a worker sends the row of one that succeeds as JSON, which spares those who wait a query.
ENDED_CHANNEL = "volt_job_ended"

_QUEUED = text("status = 'queued'")


class Job(Base):
    __tablename__ = "jobs"
    __table_args__ = (
        CheckConstraint(
            "status IN ('queued', 'running', 'succeeded', 'failed', 'cancelled')", name="status"
        ),
        CheckConstraint("priority IN ('interactive', 'background')", name="priority"),
        Index("ix_jobs_created_at", "created_at", "id"),
        Index("ix_jobs_queued", "priority", "turn", "created_at", postgresql_where=_QUEUED),
        Index("ix_jobs_caller", "priority", "caller", "turn", postgresql_where=_QUEUED),
        Index("ix_jobs_succeeded", "finished_at", postgresql_where=text("status = 'succeeded'")),
        Index(
            "ix_jobs_open",
            "status",
            "created_at",
            postgresql_where=text("status IN ('queued', 'running')"),
        ),
    )

    id: Mapped[uuid.UUID] = mapped_column(primary_key=True, default=uuid.uuid4)
    kind: Mapped[str]
    # Null for a parent, which no worker runs: a trigger keeps its state in step with its children.
    priority: Mapped[Priority | None] = mapped_column(
        Text().evaluates_none(), server_default="interactive"
    )
    # The id of the API key that it counts for, or empty if there is none.
    caller: Mapped[str] = mapped_column(server_default="")
    # Within a priority the lowest goes first. `app.jobs.store` says how it is chosen.
    turn: Mapped[float] = mapped_column(server_default="0")
    parent_id: Mapped[uuid.UUID | None] = mapped_column(
        ForeignKey("jobs.id", ondelete="CASCADE"), index=True
    )
    status: Mapped[Status] = mapped_column(Text, default="queued")
    progress: Mapped[float] = mapped_column(default=0.0)
    error: Mapped[str | None]
    result_url: Mapped[str]
    # Of the HTTP request that made it, for the worker's log.
    request_id: Mapped[str | None]
    # Only ever grows, so the number that a worker claimed is also its fencing token.
    attempts: Mapped[int] = mapped_column(default=0)
    # Attempts whose worker or process died. One that was handed back in good order is not lost.
    lost_attempts: Mapped[int] = mapped_column(default=0)
    lease_expires_at: Mapped[datetime | None]
    created_at: Mapped[datetime] = mapped_column(server_default=func.now())
    started_at: Mapped[datetime | None]
    finished_at: Mapped[datetime | None]
