import pytest

from tests.support.proxy import serve_with_worker
from tests.support.services import idle, idle_app  # noqa: F401
from volt_client import Client


@pytest.fixture(autouse=True)
def _ignore_the_developers_own_service(monkeypatch):
    monkeypatch.delenv("VOLT_URL", raising=False)
    monkeypatch.delenv("VOLT_API_KEY", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture(scope="package")
def http(make_settings):
    with make_settings() as settings, serve_with_worker(settings) as http:
        yield http


@pytest.fixture
def volt(http):
    with Client(str(http.base_url)) as client:
        yield client
