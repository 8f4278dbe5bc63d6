"""A real worker, and the fixtures of a service that has none."""

import os
import subprocess
import sys
from contextlib import contextmanager

import pytest

from app.api import create_app
from tests.support.api import serve


@contextmanager
def run_worker(settings, **variables):
    """A worker on the servers of `settings`. It has no providers unless `variables` name some."""
    environment = os.environ | {
        "VOLT_DATABASE_URL": settings.database_url,
        "VOLT_REDIS_URL": settings.redis_url,
        "VOLT_PROVIDERS": "none",
    }
    with subprocess.Popen([sys.executable, "-m", "worker"], env=environment | variables) as worker:
        try:
            yield
        finally:
            worker.terminate()


# Each conftest that imports these two gets a service of its own.
@pytest.fixture(scope="package")
def idle_app(make_settings):
    with make_settings() as settings:
        yield create_app(settings)


@pytest.fixture(scope="package")
def idle(idle_app):
    """A client of a service whose jobs stay queued."""
    with serve(idle_app) as client:
        yield client
