"""Two shared services: one with a warm worker, and one whose jobs stay queued."""

import uuid

import pytest

from app.api import create_app
from tests.support.api import serve
from tests.support.services import idle, idle_app, run_worker  # noqa: F401


@pytest.fixture(scope="package")
def working_app(make_settings):
    with make_settings() as settings, run_worker(settings):
        yield create_app(settings)


@pytest.fixture(scope="package")
def client(working_app):
    with serve(working_app) as client:
        yield client


@pytest.fixture
def name():
    """A series id that no other test uses."""
    return f"S{uuid.uuid4().hex}"
