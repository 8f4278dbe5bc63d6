"""Databases that last for a `with` block, on the servers of the test run."""

import os
import uuid
from contextlib import contextmanager
from urllib.parse import parse_qsl, urlencode

from redis import Redis
from sqlalchemy import make_url

from app import db
from app.settings import Settings


def administer(servers, *statements):
    """Runs statements that Postgres refuses inside a transaction."""
    engine = db.connect(Settings(database_url=servers.database_url))
    try:
        with engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
            for statement in statements:
                connection.exec_driver_sql(statement)
    finally:
        engine.dispose()


@contextmanager
def new_database(servers, template_url=None):
    """The URL of an empty database, or of a copy, which is much quicker than migrating."""
    name = f"volt_test_{uuid.uuid4().hex}"
    template = make_url(template_url).database if template_url else "DEFAULT"
    administer(servers, f"CREATE DATABASE {name} TEMPLATE {template}")
    try:
        url = make_url(servers.database_url).set(database=name)
        yield url.render_as_string(hide_password=False)
    finally:
        administer(servers, f"DROP DATABASE {name} WITH (FORCE)")


def redis_numbers():
    """This process's Redis databases. An embedded server is its own; a named one is shared."""
    numbers = list(range(1, 16))
    if not os.environ.get("VOLT_TEST_REDIS_URL"):
        return numbers
    process = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    processes = int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 1))
    return numbers[process % processes :: processes]


@contextmanager
def empty_redis(servers, free_numbers):
    assert free_numbers, "No Redis database is free. Run fewer processes, as with `-n 2`."
    number = free_numbers.pop(0)
    address, _, query = servers.redis_url.partition("?")
    url = f"{address}?{urlencode(dict(parse_qsl(query), db=number))}"
    try:
        with Redis.from_url(url) as redis:
            redis.flushdb()
        yield url
    finally:
        free_numbers.append(number)
