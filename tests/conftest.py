"""Real Postgres and Redis for every test that needs them, and how tests share the cores."""

import gc
import os
from contextlib import contextmanager

import pytest

from app import db
from app.ops.embedded.servers import run_servers
from app.settings import Settings
from tests.support import ROOT, STARTUP
from tests.support.databases import administer, empty_redis, new_database, redis_numbers
from worker.supervisor.compute_process import THREAD_VARIABLES

pytest.register_assert_rewrite("tests.support.api", "tests.e2e.docs.examples")

# One process runs the worker's tests, which need few kernels, while another compiles those. The
# library's many short files come last, so that the processes finish together.
FIRST = ("tests/worker", "tests/app", "tests/e2e", "tests/client")
# The last three have package fixtures that start a worker, which only one process should pay for.
KEPT_TOGETHER = ("tests/worker", "tests/client", "tests/e2e/docs", "tests/e2e/web")


def pytest_configure():
    # The processes that run the tests inherit this. They fill the cores without more threads.
    for name in THREAD_VARIABLES:
        os.environ.setdefault(name, "1")
    # Tests start hundreds of processes, each of which would compile Volt's source again.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    paths = [str(STARTUP), *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
    os.environ["PYTHONPATH"] = os.pathsep.join(dict.fromkeys(filter(None, paths)))


def pytest_xdist_auto_num_workers():
    """More would wait for the longest package, or run out of a shared Redis's 15 databases."""
    return min(os.cpu_count() or 1, 2 if os.environ.get("VOLT_TEST_REDIS_URL") else 4)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Orders the tests, gives each file or package to one process, and marks those with servers."""
    items.sort(key=lambda item: [not item.path.is_relative_to(ROOT / each) for each in FIRST])
    for item in items:
        file = item.path.relative_to(ROOT)
        group = next(filter(file.is_relative_to, KEPT_TOGETHER), file.as_posix())
        item.add_marker(pytest.mark.xdist_group(group))
        if "servers" in item.fixturenames:
            item.add_marker(pytest.mark.servers)


def pytest_collection_finish():
    """Otherwise each full collection of garbage walks torch and every other library."""
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _ignore_the_developers_own_servers():
    with pytest.MonkeyPatch.context() as patch:
        for name in ("VOLT_DATABASE_URL", "VOLT_REDIS_URL", "VOLT_DATA_DIR"):
            patch.delenv(name, raising=False)
        # Every process that a test starts inherits this, so none can reach a real provider.
        patch.setenv("VOLT_PROVIDERS", "none")
        patch.delenv("VOLT_TIINGO_API_KEY", raising=False)
        yield


@pytest.fixture(scope="session", autouse=True)
def _no_api_writes_unasked():
    """Saving its request counts would take a connection and change rows in the middle of a test."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("app.ops.health.traffic.SECONDS_BETWEEN_SAVES", 3600)
        yield


@pytest.fixture(scope="session")
def servers(tmp_path_factory):
    """Embedded servers, or those that VOLT_TEST_DATABASE_URL and VOLT_TEST_REDIS_URL name."""
    database_url = os.environ.get("VOLT_TEST_DATABASE_URL")
    with run_servers(
        tmp_path_factory.mktemp("servers"),
        database_url=database_url,
        redis_url=os.environ.get("VOLT_TEST_REDIS_URL"),
    ) as running:
        if not database_url:
            administer(running, "ALTER SYSTEM SET fsync = off", "SELECT pg_reload_conf()")
        yield running


@pytest.fixture(scope="session")
def make_settings(servers, tmp_path_factory):
    """`with make_settings(**overrides) as settings`: a new migrated database and an empty Redis."""
    free_numbers = redis_numbers()

    @contextmanager
    def make(**overrides):
        with (
            new_database(servers, template) as database_url,
            empty_redis(servers, free_numbers) as redis_url,
        ):
            fields = {
                "database_url": database_url,
                "redis_url": redis_url,
                "data_dir": tmp_path_factory.mktemp("data"),
                "providers": "none",
            }
            yield Settings(**fields | overrides)

    with new_database(servers) as template:
        engine = db.connect(Settings(database_url=template))
        db.migrate(engine)
        engine.dispose()
        yield make
