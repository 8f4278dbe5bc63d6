"""The tables of a batch. Each item has a job, whose parent is the batch's job."""

import uuid
from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey, Index, Text, func
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.db import Base
from app.forecasts.models import Forecast
from app.jobs.models import Job
from app.providers.base import NamedBy


class Batch(Base):
    __tablename__ = "batches"
    __table_args__ = (Index("ix_batches_created_at", "created_at", "id"),)

    id: Mapped[uuid.UUID] = mapped_column(primary_key=True)
    job_id: Mapped[uuid.UUID] = mapped_column(
        ForeignKey("jobs.id", ondelete="CASCADE"), unique=True
    )
    size: Mapped[int]
    # The body of POST /forecasts without its series. Each item derives its own seed from this one.
    options: Mapped[dict[str, Any]]
    # The schedule that made it, which its forecasts name too.
    schedule_id: Mapped[uuid.UUID | None]
    created_at: Mapped[datetime] = mapped_column(server_default=func.now())

    job: Mapped[Job] = relationship(lazy="joined", innerjoin=True)


class Item(Base):
    __tablename__ = "batch_items"

    batch_id: Mapped[uuid.UUID] = mapped_column(
        ForeignKey("batches.id", ondelete="CASCADE"), primary_key=True
    )
    position: Mapped[int] = mapped_column(primary_key=True)
    named_by: Mapped[NamedBy] = mapped_column(Text)
    name: Mapped[str]
    # Null once its forecast has been deleted.
    job_id: Mapped[uuid.UUID | None] = mapped_column(
        ForeignKey("jobs.id", ondelete="SET NULL"), unique=True
    )

    batch: Mapped[Batch] = relationship()
    # None until a worker starts the item, and for ever if its series is refused then.
    forecast: Mapped[Forecast | None] = relationship(
        primaryjoin="foreign(Item.job_id) == Forecast.job_id", viewonly=True
    )
