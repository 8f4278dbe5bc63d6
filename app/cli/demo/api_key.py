"""The demo's way into its own service, once that has keys."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import delete

from app import db
from app.access import store
from app.access.models import ApiKey
from app.cli.database import reach_database


@contextmanager
def temporary_key(data_dir: Path | None) -> Iterator[str | None]:
    """None for a service without keys, which a first one would close."""
    with reach_database(data_dir, failure="The demo has no key") as database:
        with db.transaction(database.engine) as session:
            made = store.create_key(session, "volt demo") if store.list_keys(session) else None
        try:
            yield made[1] if made else None
        finally:
            if made:
                with db.transaction(database.engine) as session:
                    session.execute(delete(ApiKey).filter_by(id=made[0].id))
