"""Claim, answer and delete keys. Callers own the transaction."""

from datetime import timedelta
from typing import Any

from sqlalchemy import delete, func, null, select, tuple_, update
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from app.http.idempotency.models import IdempotencyKey

LIFETIME_HOURS = 24

_EXPIRED = IdempotencyKey.created_at < func.now() - timedelta(hours=LIFETIME_HOURS)


def claim_key(session: Session, caller: str, key: str, fingerprint: str) -> IdempotencyKey | None:
    """None if the key is now this transaction's, or else its first use.

    While another transaction holds the key, this waits for it to commit or roll back.
    """
    claimed = session.scalar(
        insert(IdempotencyKey)
        .values(caller=caller, key=key, fingerprint=fingerprint)
        # This locks the row even if it is not expired, so it is still there to be read below.
        .on_conflict_do_update(
            index_elements=[IdempotencyKey.caller, IdempotencyKey.key],
            set_={"fingerprint": fingerprint, "answer": null(), "created_at": func.now()},
            where=_EXPIRED,
        )
        .returning(IdempotencyKey.key)
    )
    return None if claimed else session.get_one(IdempotencyKey, (caller, key))


def store_answer(session: Session, caller: str, key: str, answer: dict[str, Any]) -> None:
    session.execute(update(IdempotencyKey).filter_by(caller=caller, key=key).values(answer=answer))


def delete_expired_keys(session: Session, limit: int = 10_000) -> int:
    """Delete up to `limit` keys that no longer count, and return how many. It never waits."""
    names = (IdempotencyKey.caller, IdempotencyKey.key)
    expired = select(*names).where(_EXPIRED).limit(limit).with_for_update(skip_locked=True)
    deletion = delete(IdempotencyKey).where(tuple_(*names).in_(expired))
    return session.connection().execute(deletion).rowcount
