"""A schedule's webhook, and its outbox."""

import uuid
from datetime import datetime
from typing import Any, Literal

from sqlalchemy import ARRAY, ForeignKey, Index, Text, UniqueConstraint, func
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import Mapped, mapped_column

from app.db import Base

Event = Literal["breach", "failure", "stale"]
DeliveryStatus = Literal["pending", "delivered", "failed"]


def _of_schedule() -> ForeignKey:
    return ForeignKey("schedules.id", ondelete="CASCADE")


class Webhook(Base):
    __tablename__ = "webhooks"

    schedule_id: Mapped[uuid.UUID] = mapped_column(_of_schedule(), primary_key=True)
    url: Mapped[str]
    # Signing needs the secret itself, so it cannot be kept as a hash.
    secret: Mapped[str]
    events: Mapped[list[Event]] = mapped_column(ARRAY(Text, dimensions=1))
    level: Mapped[float]


class Delivery(Base):
    """A message. It is written in the transaction that finds its cause, and a worker sends it."""

    __tablename__ = "webhook_deliveries"
    __table_args__ = (UniqueConstraint("schedule_id", "event", "subject"),)

    id: Mapped[uuid.UUID] = mapped_column(primary_key=True)
    schedule_id: Mapped[uuid.UUID] = mapped_column(_of_schedule())
    event: Mapped[Event] = mapped_column(Text)
    # What it is about, so that nothing is announced twice.
    subject: Mapped[str]
    # As text, so that every attempt sends the same bytes.
    body: Mapped[str]
    status: Mapped[DeliveryStatus] = mapped_column(Text, server_default="pending")
    # Each an `app.webhooks.schemas.Attempt`.
    attempts: Mapped[list[dict[str, Any]]] = mapped_column(JSONB, server_default="[]")
    # Null unless pending. While a worker sends it, this is when another may take over.
    next_attempt_at: Mapped[datetime | None]
    created_at: Mapped[datetime] = mapped_column(server_default=func.now())


Index(
    "ix_webhook_deliveries_due",
    Delivery.next_attempt_at,
    postgresql_where=Delivery.next_attempt_at.is_not(None),
)
