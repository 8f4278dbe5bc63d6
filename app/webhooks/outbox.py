"""Put messages in the outbox. Callers own the transaction."""

import uuid
from datetime import UTC, datetime
from typing import Any

from pydantic_core import to_json
from sqlalchemy import func, literal, select
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from app.schedules.models import Schedule
from app.webhooks.models import Delivery, Event, Webhook


def listener(session: Session, schedule_id: uuid.UUID | None, event: Event) -> Webhook | None:
    """The schedule's webhook, if it has one that wants such events."""
    webhook = session.get(Webhook, schedule_id) if schedule_id else None
    return webhook if webhook and event in webhook.events else None


def notify(
    session: Session, webhook: Webhook, event: Event, subject: str, data: dict[str, Any]
) -> None:
    """Queue a message, unless the schedule has had one of this event about this subject."""
    about = {"schedule_id": webhook.schedule_id} | data
    body = to_json({"type": event, "timestamp": datetime.now(UTC), "data": about}).decode()
    values = {"id": uuid.uuid4(), "event": event, "subject": subject, "body": body}
    # From the schedule's row, so that a schedule deleted just now gets nothing and fails nothing.
    row = (
        select(*map(literal, values.values()), Schedule.id, func.now())
        .where(Schedule.id == webhook.schedule_id)
        .with_for_update(read=True, key_share=True)
    )
    columns = [*values, "schedule_id", "next_attempt_at"]
    session.execute(insert(Delivery).from_select(columns, row).on_conflict_do_nothing())
