"""Make, find and revoke keys. Callers own the transaction."""

import hashlib
import secrets

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access.models import ApiKey

PREFIX = "volt_"


def digest(key: str) -> str:
    return hashlib.sha256(key.encode(errors="replace")).hexdigest()


def create_key(session: Session, name: str, *, read_only: bool = False) -> tuple[ApiKey, str]:
    """The row, and the key itself, which is stored nowhere."""
    key_id = secrets.token_hex(4)
    key = f"{PREFIX}{key_id}_{secrets.token_hex(32)}"
    row = ApiKey(id=key_id, name=name, sha256=digest(key), read_only=read_only)
    session.add(row)
    session.flush()
    return row, key


def list_keys(session: Session) -> list[ApiKey]:
    """Oldest first, the revoked ones too."""
    return list(session.scalars(select(ApiKey).order_by(ApiKey.created_at, ApiKey.id)))


def find_keys(session: Session, text: str) -> list[ApiKey]:
    """The key with this id, or this very key. Failing that, those with this name."""
    keys = list_keys(session)
    exact = [key for key in keys if key.id == text or key.sha256 == digest(text)]
    named = [key for key in keys if key.name == text]
    return exact or [key for key in named if not key.revoked_at] or named[-1:]
