"""Real Postgres and Redis for every test that needs them."""

import os
import uuid
from contextlib import contextmanager
from urllib.parse import parse_qsl, urlencode

import pytest
from redis import Redis
from sqlalchemy import make_url

from app import db
from app.ops.embedded.servers import run_servers
from app.settings import Settings

pytest.register_assert_rewrite("tests.support.api", "tests.e2e.docs.examples")


@pytest.fixture(scope="session", autouse=True)
def _ignore_the_developers_own_servers():
    with pytest.MonkeyPatch.context() as patch:
        for name in ("VOLT_DATABASE_URL", "VOLT_REDIS_URL", "VOLT_DATA_DIR"):
            patch.delenv(name, raising=False)
        # Every process that a test starts inherits this, so none can reach a real provider.
        patch.setenv("VOLT_PROVIDERS", "none")
        patch.delenv("VOLT_TIINGO_API_KEY", raising=False)
        yield


@pytest.fixture(scope="session")
def servers(tmp_path_factory):
    """Embedded servers, or those that VOLT_TEST_DATABASE_URL and VOLT_TEST_REDIS_URL name."""
    with run_servers(
        tmp_path_factory.mktemp("servers"),
        database_url=os.environ.get("VOLT_TEST_DATABASE_URL"),
        redis_url=os.environ.get("VOLT_TEST_REDIS_URL"),
    ) as running:
        yield running


@pytest.fixture(scope="session")
def make_settings(servers, tmp_path_factory):
    """`with make_settings(**overrides) as settings`: a new migrated database and an empty Redis."""
    admin = db.connect(Settings(database_url=servers.database_url))
    free_numbers = list(range(1, 16))

    def execute(statement):
        with admin.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
            connection.exec_driver_sql(statement)

    @contextmanager
    def empty_database():
        name = f"volt_test_{uuid.uuid4().hex}"
        execute(f"CREATE DATABASE {name}")
        try:
            url = make_url(servers.database_url).set(database=name)
            yield url.render_as_string(hide_password=False)
        finally:
            execute(f"DROP DATABASE {name} WITH (FORCE)")

    @contextmanager
    def empty_redis():
        number = free_numbers.pop(0)
        address, _, query = servers.redis_url.partition("?")
        url = f"{address}?{urlencode(dict(parse_qsl(query), db=number))}"
        try:
            with Redis.from_url(url) as redis:
                redis.flushdb()
            yield url
        finally:
            free_numbers.append(number)

    @contextmanager
    def make(**overrides):
        with empty_database() as database_url, empty_redis() as redis_url:
            fields = {
                "database_url": database_url,
                "redis_url": redis_url,
                "data_dir": tmp_path_factory.mktemp("data"),
                "providers": "none",
            }
            engine = db.connect(Settings(**fields))
            db.migrate(engine)
            engine.dispose()
            yield Settings(**fields | overrides)

    yield make
    admin.dispose()
