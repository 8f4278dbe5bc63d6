"""The settings and the servers that they name, with each fault put in one line."""

import os
import subprocess
import sys
from typing import TypeVar
from urllib.parse import urlsplit

from pydantic import ValidationError
from pydantic_settings import BaseSettings, SettingsError
from redis import RedisError
from sqlalchemy.exc import ArgumentError, DBAPIError

from app import db
from app.jobs import queue
from app.ops.embedded.errors import StartupError
from app.settings import Settings

_ESCAPING = "In a password, write @ as %40, / as %2F, ? as %3F and # as %23."
_FIND_DEVICE = """
from volt_core.simulation.device import DeviceError, resolve_device
try:
    resolve_device(None)
except DeviceError as error:
    print(error)
"""

S = TypeVar("S", bound=BaseSettings)


def read_variables(kind: type[S]) -> S:
    """An error names a bad setting's variable but not its value, which may be a secret."""
    try:
        return kind()
    except ValidationError as error:
        prefix = kind.model_config["env_prefix"]
        faults = (f"{prefix}{str(e['loc'][0]).upper()}: {e['msg']}." for e in error.errors())
        raise StartupError(" ".join(faults)) from None
    except SettingsError as error:
        raise StartupError(f"A setting is not valid JSON: {error}.") from None


def load_settings(*required: str) -> Settings:
    """The environment's settings. `required` names variables that must be set."""
    if missing := [name for name in required if not os.environ.get(name)]:
        raise StartupError(
            f"Set {' and '.join(missing)}, or run `volt serve`, which starts its own servers."
        )
    settings = read_variables(Settings)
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


def check_device(settings: Settings) -> None:
    """Refuse a GPU that is missing. Another process looks, since that takes torch."""
    if settings.device.startswith("cuda"):
        command = [sys.executable, "-P", "-c", _FIND_DEVICE]
        if fault := subprocess.run(command, capture_output=True, text=True).stdout.strip():
            raise StartupError(fault)


def check_redis(settings: Settings) -> None:
    try:
        with queue.connect(settings) as redis:
            redis.ping()
    except RedisError as error:
        raise StartupError(
            f"Redis does not answer: {str(error).rstrip('.')}. Check Redis and VOLT_REDIS_URL."
        ) from error
