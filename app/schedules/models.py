"""The `schedules` table."""

import uuid
from datetime import datetime
from typing import Any

from sqlalchemy import CheckConstraint, ForeignKey, func
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.db import Base
from app.forecasts.models import Forecast


class Schedule(Base):
    __tablename__ = "schedules"
    __table_args__ = (
        CheckConstraint("(cron IS NULL) <> (interval_seconds IS NULL)", name="timing"),
    )

    id: Mapped[uuid.UUID] = mapped_column(primary_key=True, default=uuid.uuid4)
    # The body of POST /forecasts, without the fields that were left to their defaults.
    forecast: Mapped[dict[str, Any]]
    # The id of the API key that made it, for which its jobs count. Empty if there was none.
    caller: Mapped[str] = mapped_column(server_default="")
    cron: Mapped[str | None]
    timezone: Mapped[str]
    interval_seconds: Mapped[int | None]
    # Null while paused.
    next_run_at: Mapped[datetime | None] = mapped_column(index=True)
    last_run_at: Mapped[datetime | None]
    # The last run queued a forecast, or else was refused for a reason.
    last_forecast_id: Mapped[uuid.UUID | None] = mapped_column(
        ForeignKey("forecasts.id", ondelete="SET NULL"), index=True
    )
    refusal: Mapped[str | None]
    created_at: Mapped[datetime] = mapped_column(server_default=func.now())

    last_forecast: Mapped[Forecast | None] = relationship(lazy="selectin", viewonly=True)
