"""Two services for the whole session: one with a warm worker, and one whose jobs stay queued."""

import os
import subprocess
import sys
import uuid

import pytest

from app.api import create_app
from tests.service.api_rig import serve


@pytest.fixture(scope="session")
def working_app(make_settings):
    with make_settings() as settings:
        environment = os.environ | {
            "VOLT_DATABASE_URL": settings.database_url,
            "VOLT_REDIS_URL": settings.redis_url,
            "VOLT_PROVIDERS": "none",
        }
        with subprocess.Popen([sys.executable, "-m", "worker"], env=environment) as worker:
            try:
                yield create_app(settings)
            finally:
                worker.terminate()


@pytest.fixture(scope="session")
def client(working_app):
    with serve(working_app) as client:
        yield client


@pytest.fixture(scope="session")
def idle_app(make_settings):
    with make_settings() as settings:
        yield create_app(settings)


@pytest.fixture(scope="session")
def idle(idle_app):
    """A client of the service that has no worker."""
    with serve(idle_app) as client:
        yield client


@pytest.fixture
def name():
    """A series id that no other test uses."""
    return f"S{uuid.uuid4().hex}"
