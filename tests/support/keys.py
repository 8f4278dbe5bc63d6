"""Real keys for tests."""

from app import db
from app.access.store import create_key


def make_key(settings, *, read_only=False):
    engine = db.connect(settings)
    with db.transaction(engine) as session:
        _, key = create_key(session, "test", read_only=read_only)
    engine.dispose()
    return key


def bearer(key):
    return {"Authorization": f"Bearer {key}"}
