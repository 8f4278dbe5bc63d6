"""The Postgres connection, the base of every table, and migrations."""

import select
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Any, ClassVar

import psycopg
from sqlalchemy import (
    Connection,
    DateTime,
    Double,
    Engine,
    MetaData,
    Text,
    create_engine,
    event,
    make_url,
    text,
)
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.exc import InvalidatePoolError
from sqlalchemy.orm import DeclarativeBase, Session
from sqlalchemy.pool import ConnectionPoolEntry

from app.db import pooler
from app.settings import Settings
from volt_launcher import HOME

# By its place, since an import could find another program's package of that name.
MIGRATIONS = str(HOME / "migrations")
MIGRATION_LOCK = 0x566F6C74  # "Volt"
# A connection that worked this recently is trusted without a round trip.
TRUSTED_SECONDS = 1.0
SNAPSHOT: dict[str, Any] = {"isolation_level": "REPEATABLE READ"}


class Base(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "pk": "pk_%(table_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "uq": "uq_%(table_name)s_%(column_0_name)s",
            "ix": "ix_%(table_name)s_%(column_0_name)s",
            "ck": "ck_%(table_name)s_%(constraint_name)s",
        }
    )
    type_annotation_map: ClassVar = {
        str: Text,
        float: Double,
        datetime: DateTime(timezone=True),
        dict[str, Any]: JSONB,
    }


def connect(settings: Settings) -> Engine:
    """An engine for `settings.database_url`. It speaks UTC, whatever the server's zone."""
    if settings.database_url is None:
        raise ValueError(
            "VOLT_DATABASE_URL is not set. Set it to a postgresql:// URL, "
            "or run `volt serve`, which starts its own database."
        )
    url = make_url(settings.database_url).set(drivername="postgresql+psycopg")
    engine = create_engine(
        url,
        pool_use_lifo=True,
        pool_size=10,
        hide_parameters=True,
        connect_args={
            "connect_timeout": url.query.get("connect_timeout", 5),
            # Planning takes longer than running most statements, so prepare them early.
            "prepare_threshold": 1,
        },
    )
    pooler.adapt(engine)
    event.listen(engine, "connect", _note_use)
    event.listen(engine, "checkin", _note_use)
    event.listen(engine, "checkout", _ping_if_in_doubt)
    return engine


def _note_use(_: object, entry: ConnectionPoolEntry) -> None:
    entry.info["used_at"] = time.monotonic()


def _ping_if_in_doubt(
    connection: psycopg.Connection, entry: ConnectionPoolEntry, _: object
) -> None:
    """A server that has stopped leaves something to read. A firewall drops only idle ones."""
    try:
        unread = select.poll()
        unread.register(connection, select.POLLIN)
        if unread.poll(0) or time.monotonic() - entry.info["used_at"] > TRUSTED_SECONDS:
            connection.autocommit = True
            connection.execute("SELECT 1")
            connection.autocommit = False
    except psycopg.Error as error:
        raise InvalidatePoolError(str(error)) from error


@contextmanager
def autocommit(engine: Engine) -> Iterator[Connection]:
    """For single statements, which need no round trips to begin and end a transaction."""
    with engine.connect() as connection:
        yield connection.execution_options(isolation_level="AUTOCOMMIT")


@contextmanager
def transaction(engine: Engine) -> Iterator[Session]:
    """Commits if the block ends well. What it loaded stays readable after it."""
    with Session(engine, expire_on_commit=False) as session, session.begin():
        yield session


@contextmanager
def snapshot(engine: Engine) -> Iterator[Session]:
    """For reading. Every query sees the same moment, so a concurrent delete cannot split them."""
    # It ends in a commit, since a rollback makes psycopg forget its prepared statements.
    with transaction(engine) as session:
        session.connection(execution_options=SNAPSHOT)
        yield session


def migrate(engine: Engine) -> None:
    """Bring the schema up to date in one transaction."""
    with engine.begin() as connection:
        upgrade(connection)


def upgrade(connection: Connection, revision: str = "head") -> None:
    """Migrate in the connection's transaction. Concurrent callers take turns."""
    # Alembic is slow to import, and most processes never migrate.
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", MIGRATIONS.replace("%", "%%"))
    connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": MIGRATION_LOCK})
    command.upgrade(config, revision)


def revisions() -> list[str]:
    """Every revision that this Volt knows, oldest first."""
    from alembic.script import ScriptDirectory

    scripts = ScriptDirectory(MIGRATIONS).walk_revisions()
    return [script.revision for script in scripts][::-1]
