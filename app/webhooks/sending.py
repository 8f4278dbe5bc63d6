"""Send what is due in the outbox. No connection to Postgres is held while a receiver answers."""

import asyncio
import logging
import ssl
from datetime import UTC, datetime, timedelta
from typing import Any

import httpx
from sqlalchemy import Engine, Row, func, text

from app.db import transaction
from app.ops.health.models import CounterIncrement
from app.schedules import models as _schedules  # noqa: F401 - the table that deliveries refer to
from app.settings import Settings
from app.webhooks.hosts import refusal
from app.webhooks.models import Delivery, DeliveryStatus
from app.webhooks.schemas import Attempt
from app.webhooks.signing import signed_headers

log = logging.getLogger(__name__)

TIMEOUT_SECONDS = 15.0
# After each failed attempt but the last. They outlast a receiver that is down for a weekend.
RETRY_SECONDS = (5, 30, 300, 1800, 7200, 18_000, 36_000, 86_400, 86_400)

# A few of each schedule's at a time, so that one with a backlog keeps no other waiting. If the
# worker dies, they are due again in a minute.
_CLAIM = text("""
    WITH due AS (
        SELECT id, row_number() OVER (PARTITION BY schedule_id ORDER BY next_attempt_at) AS place
        FROM webhook_deliveries WHERE next_attempt_at <= now()
    ), free AS (
        SELECT id FROM webhook_deliveries d JOIN due USING (id)
        WHERE place <= 5 AND next_attempt_at <= now()
        ORDER BY place, next_attempt_at LIMIT 50 FOR UPDATE OF d SKIP LOCKED
    ), claimed AS (
        UPDATE webhook_deliveries SET next_attempt_at = now() + interval '1 minute'
        WHERE id IN (SELECT id FROM free) RETURNING id, schedule_id, body
    )
    SELECT id, body, url, secret FROM claimed LEFT JOIN webhooks USING (schedule_id)
""")


def send_due(engine: Engine, settings: Settings) -> None:
    while True:
        with transaction(engine) as session:
            messages = session.execute(_CLAIM).all()
        if not messages:
            return
        attempts = asyncio.run(_send_all(settings, list(messages)))
        for message, attempt in zip(messages, attempts, strict=True):
            _record(engine, message, attempt)


async def _send_all(settings: Settings, messages: list[Row[Any]]) -> list[Attempt]:
    async with httpx.AsyncClient(
        follow_redirects=False, trust_env=False, verify=ssl.create_default_context(), timeout=None
    ) as client:
        return await asyncio.gather(*(_send(client, settings, each) for each in messages))


async def _send(client: httpx.AsyncClient, settings: Settings, message: Row[Any]) -> Attempt:
    now = datetime.now(UTC)
    if message.url is None:
        return Attempt(at=now, error="The schedule no longer has a webhook.")
    if reason := refusal(settings, message.url):
        return Attempt(at=now, error=reason)
    headers = signed_headers(message.secret, str(message.id), int(now.timestamp()), message.body)
    headers |= {"Content-Type": "application/json", "User-Agent": "Volt"}
    try:
        # One limit for the whole exchange, and the answer's body is never read.
        async with (
            asyncio.timeout(TIMEOUT_SECONDS),
            client.stream("POST", message.url, content=message.body, headers=headers) as answer,
        ):
            error = None if answer.is_success else f"The receiver answered {answer.status_code}."
            if error and answer.is_redirect:
                error += " Redirects are not followed, so give the final URL."
            return Attempt(at=now, status_code=answer.status_code, error=error)
    except TimeoutError:
        return Attempt(at=now, error=f"The receiver did not answer in {TIMEOUT_SECONDS:g} s.")
    except Exception as fault:
        # Whatever a receiver causes must not lose the others' outcomes. Its text can quote the URL.
        return Attempt(at=now, error=f"The connection failed ({type(fault).__name__}).")


def _record(engine: Engine, message: Row[Any], attempt: Attempt) -> None:
    with transaction(engine) as session:
        delivery = session.get(Delivery, message.id, with_for_update=True)
        if delivery is None or delivery.status != "pending":
            return
        waits = RETRY_SECONDS[len(delivery.attempts) :]
        delivery.attempts = [*delivery.attempts, attempt.model_dump(mode="json")]
        # By the scheme, 410 asks the sender to stop.
        again = waits and message.url and attempt.status_code != httpx.codes.GONE
        status: DeliveryStatus = "pending" if again else "failed"
        delivery.status = status if attempt.error else "delivered"
        delivery.next_attempt_at = None
        if delivery.status == "pending":
            delivery.next_attempt_at = func.now() + timedelta(seconds=waits[0])
        labels = [delivery.event, "retried" if delivery.status == "pending" else delivery.status]
        session.add(CounterIncrement(measure="webhooks", labels=labels, count=1))
    if attempt.error:
        log.warning("Delivery %s was not made: %s", message.id, attempt.error)
