"""The `schedules` table."""

import uuid
from datetime import datetime
from typing import Any

from sqlalchemy import CheckConstraint, ForeignKey, func
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.batches.models import Batch
from app.db import Base
from app.forecasts.models import Forecast
from app.jobs.models import Job
from app.webhooks.models import Webhook


class Schedule(Base):
    __tablename__ = "schedules"
    __table_args__ = (
        CheckConstraint("(cron IS NULL) <> (interval_seconds IS NULL)", name="timing"),
        CheckConstraint("(forecast IS NULL) <> (batch IS NULL)", name="request"),
    )

    id: Mapped[uuid.UUID] = mapped_column(primary_key=True, default=uuid.uuid4)
    # The body of POST /forecasts or of POST /batches, without the fields left to their defaults.
    forecast: Mapped[dict[str, Any] | None] = mapped_column(JSONB(none_as_null=True))
    batch: Mapped[dict[str, Any] | None] = mapped_column(JSONB(none_as_null=True))
    # The id of the API key that made it, for which its jobs count. Empty if there was none.
    caller: Mapped[str] = mapped_column(server_default="")
    cron: Mapped[str | None]
    timezone: Mapped[str]
    interval_seconds: Mapped[int | None]
    # Null while paused.
    next_run_at: Mapped[datetime | None] = mapped_column(index=True)
    last_run_at: Mapped[datetime | None]
    # The last run queued a forecast or a batch, or else was refused for a reason.
    last_forecast_id: Mapped[uuid.UUID | None] = mapped_column(
        ForeignKey("forecasts.id", ondelete="SET NULL"), index=True
    )
    last_batch_id: Mapped[uuid.UUID | None] = mapped_column(
        ForeignKey("batches.id", ondelete="SET NULL"), index=True
    )
    refusal: Mapped[str | None]
    # Its webhook has yet to hear how the last run went.
    review_due: Mapped[bool] = mapped_column(server_default="false")
    created_at: Mapped[datetime] = mapped_column(server_default=func.now())

    last_forecast: Mapped[Forecast | None] = relationship(lazy="selectin", viewonly=True)
    last_batch: Mapped[Batch | None] = relationship(lazy="selectin", viewonly=True)
    webhook: Mapped[Webhook | None] = relationship(lazy="selectin", cascade="all, delete-orphan")

    @property
    def last_job(self) -> Job | None:
        run = self.last_forecast or self.last_batch
        return run.job if run else None
