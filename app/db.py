"""The Postgres connection, the base of every table, and migrations."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from importlib.resources import files
from typing import Any, ClassVar

from sqlalchemy import DateTime, Double, Engine, MetaData, Text, create_engine, make_url, text
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import DeclarativeBase, Session

from app.settings import Settings

MIGRATION_LOCK = 0x566F6C74  # "Volt"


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
    options = " ".join([*url.normalized_query.get("options", ()), "-c timezone=UTC"])
    return create_engine(
        url,
        pool_pre_ping=True,
        pool_size=10,
        hide_parameters=True,
        connect_args={"connect_timeout": url.query.get("connect_timeout", 5), "options": options},
    )


@contextmanager
def transaction(engine: Engine) -> Iterator[Session]:
    """Commits if the block ends well. What it loaded stays readable after it."""
    with Session(engine, expire_on_commit=False) as session, session.begin():
        yield session


@contextmanager
def snapshot(engine: Engine) -> Iterator[Session]:
    """For reading. Every query sees the same moment, so a concurrent delete cannot split them."""
    with Session(engine) as session:
        session.connection(execution_options={"isolation_level": "REPEATABLE READ"})
        yield session


def migrate(engine: Engine) -> None:
    """Bring the schema up to date in one transaction. Concurrent callers take turns."""
    # Alembic is slow to import, and only this function needs it.
    from alembic import command
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", str(files("migrations")).replace("%", "%%"))
    with engine.begin() as connection:
        connection.execute(text("SELECT pg_advisory_xact_lock(:key)"), {"key": MIGRATION_LOCK})
        config.attributes["connection"] = connection
        command.upgrade(config, "head")
