"""Whether the servers that the API needs can be used. Each check gives "ok" or what is wrong."""

from functools import cache
from importlib.resources import files

from redis import Redis, RedisError
from sqlalchemy import Engine, exc, text

from app.db import autocommit

OK = "ok"
NO_POSTGRES = "Postgres does not answer. Start it, or check VOLT_DATABASE_URL."
NO_WORKER = (
    "There is no live worker, so jobs wait. One may be warming up or failing to: read its log, "
    "or start one with `volt worker`."
)
# The disk of a Postgres that is not Volt's own is known only by the writes that it refuses.
DISK_FULL_SECONDS = 60.0
# With the time that Redis gets, this stays within the 10 s that Prometheus allows a scrape.
POSTGRES_SECONDS = 7.0

_ANY_WORKER = text("SELECT EXISTS (SELECT FROM workers WHERE expires_at > now())")


def check_postgres(engine: Engine) -> str:
    try:
        with engine.connect() as connection:
            revision = connection.scalar(text("SELECT version_num FROM alembic_version"))
    except exc.ProgrammingError:
        revision = None
    except (exc.OperationalError, exc.TimeoutError):
        return NO_POSTGRES
    # A newer schema is fine: during an upgrade, the old API serves until it is replaced.
    if revision is None or revision < _needed_revision():
        return "Postgres has an older schema than this version needs. Run `volt migrate`."
    return OK


def check_postgres_and_workers(engine: Engine) -> dict[str, str]:
    """Without Postgres, nothing is known of the workers."""
    if (postgres := check_postgres(engine)) != OK:
        return {"postgres": postgres}
    try:
        with autocommit(engine) as connection:
            return {"postgres": OK, "workers": OK if connection.scalar(_ANY_WORKER) else NO_WORKER}
    except (exc.OperationalError, exc.TimeoutError):
        return {"postgres": NO_POSTGRES}


def check_redis(redis: Redis) -> str:
    try:
        redis.ping()
    except RedisError:
        return "Redis does not answer. Start it, or check VOLT_REDIS_URL."
    return OK


@cache
def _needed_revision() -> str:
    """Revisions are numbered, and each file's name starts with its own."""
    names = (file.name for file in (files("migrations") / "versions").iterdir())
    return max(name.partition("_")[0] for name in names if name[0].isdigit())
