"""The settings and the servers that they name, with each fault put in one line."""

import os
from urllib.parse import urlsplit

from pydantic import ValidationError
from redis import RedisError
from sqlalchemy.exc import ArgumentError, DBAPIError

from app import db
from app.embedded.errors import StartupError
from app.jobs import queue
from app.settings import Settings

_ESCAPING = "In a password, write @ as %40, / as %2F, ? as %3F and # as %23."


def load_settings(*required: str) -> Settings:
    """The environment's settings. `required` names variables that must be set."""
    if missing := [name for name in required if not os.environ.get(name)]:
        raise StartupError(
            f"Set {' and '.join(missing)}, or run `volt serve`, which starts its own servers."
        )
    try:
        settings = Settings()
    except ValidationError as error:
        faults = (f"VOLT_{str(e['loc'][0]).upper()}: {e['msg']}." for e in error.errors())
        raise StartupError(" ".join(faults)) from error
    # Neither call connects. Their own messages are left out, since they can quote a password.
    try:
        if settings.database_url:
            url = db.connect(settings).url
            query = settings.database_url.partition("@")[2].partition("?")[2]
            _check_no_spill(url.host, url.database, query.partition("=")[0])
    except (ArgumentError, ValueError):
        raise StartupError(
            "VOLT_DATABASE_URL must look like postgresql://user:password@host:5432/database. "
            + _ESCAPING
        ) from None
    try:
        if settings.redis_url:
            queue.connect(settings)
            parts = urlsplit(settings.redis_url)
            if parts.scheme != "unix":
                names = [pair.partition("=")[0] for pair in parts.query.split("&")]
                _check_no_spill(parts.path, parts.fragment, *names)
    except ValueError:
        raise StartupError(
            f"VOLT_REDIS_URL must look like redis://host:6379/0. {_ESCAPING}"
        ) from None
    return settings


def _check_no_spill(*parts: str | None) -> None:
    """An unescaped password spills into other parts of its URL, which errors then quote."""
    if any("@" in (part or "") for part in parts):
        raise ValueError


def migrate_database(settings: Settings) -> None:
    from alembic.util import CommandError

    engine = db.connect(settings)
    try:
        db.migrate(engine)
    except DBAPIError as error:
        cause = str(error.orig).splitlines()[0]
        raise StartupError(
            f"The database cannot be migrated: {cause}. Check Postgres and VOLT_DATABASE_URL."
        ) from error
    except CommandError as error:
        raise StartupError(
            f"The database is newer than this Volt, or is another program's ({error}). "
            "Upgrade Volt, or use another database."
        ) from error
    finally:
        engine.dispose()


def check_redis(settings: Settings) -> None:
    try:
        with queue.connect(settings) as redis:
            redis.ping()
    except RedisError as error:
        raise StartupError(
            f"Redis does not answer: {str(error).rstrip('.')}. Check Redis and VOLT_REDIS_URL."
        ) from error
