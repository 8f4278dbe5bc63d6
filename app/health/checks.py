"""Whether the servers that the API needs can be used. Each check gives "ok" or what is wrong."""

from functools import cache
from importlib.resources import files

from redis import Redis, RedisError
from sqlalchemy import Engine, exc, text

OK = "ok"


def check_postgres(engine: Engine) -> str:
    try:
        with engine.connect() as connection:
            revision = connection.scalar(text("SELECT version_num FROM alembic_version"))
    except exc.ProgrammingError:
        revision = None
    except (exc.OperationalError, exc.TimeoutError):
        return "Postgres does not answer. Start it, or check VOLT_DATABASE_URL."
    # A newer schema is fine: during an upgrade, the old API serves until it is replaced.
    if revision is None or revision < _needed_revision():
        return "Postgres has an older schema than this version needs. Run `volt migrate`."
    return OK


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
