"""The worker's row in the list of live workers, which `/readyz` and `/metrics` read."""

import uuid
from datetime import timedelta

from sqlalchemy import Engine, text

from app.db import autocommit

_RENEW = text("""
    INSERT INTO workers (id, device, expires_at) VALUES (:id, :device, now() + :lease)
    ON CONFLICT (id) DO UPDATE SET device = excluded.device, expires_at = excluded.expires_at
""")
# Also clears the rows that killed workers left.
_REMOVE = text("""
    DELETE FROM workers WHERE id = :id OR id IN (
        SELECT id FROM workers WHERE expires_at < now() FOR UPDATE SKIP LOCKED
    )
""")


class Presence:
    def __init__(self, engine: Engine, lease: float) -> None:
        # Empty while the worker has no warm compute process.
        self.device = ""
        self._engine = engine
        self._lease = timedelta(seconds=lease)
        self._id = uuid.uuid4()

    def renew(self) -> None:
        if not (device := self.device):
            return self.remove()
        with autocommit(self._engine) as connection:
            connection.execute(_RENEW, {"id": self._id, "device": device, "lease": self._lease})
        return None

    def remove(self) -> None:
        with autocommit(self._engine) as connection:
            connection.execute(_REMOVE, {"id": self._id})
