"""What monitoring is told while a server is down."""

import psutil
import pytest

from app import db
from app.access import keyring
from app.api import create_app
from app.ops.embedded.servers import run_servers
from app.ops.health import checks
from app.settings import Settings
from tests.support.api import get, problem, serve
from tests.support.keys import bearer, make_key
from tests.support.monitoring import scrape, service
from tests.support.waiting import until

ONLY_REDIS = {("volt_up", "postgres"): 0, ("volt_up", "redis"): 1}


@pytest.fixture
def own(tmp_path, monkeypatch):
    """A service with a key, on servers that tests may stop."""
    monkeypatch.setattr(keyring, "FRESH_SECONDS", 0)
    with run_servers(tmp_path) as servers:
        settings = Settings(database_url=servers.database_url, redis_url=servers.redis_url)
        db.migrate(engine := db.connect(settings))
        engine.dispose()
        with serve(create_app(settings)) as client:
            client.headers.update(bearer(make_key(settings)))
            yield client, *servers.children


def test_stopped_servers_are_named_and_no_request_goes_uncounted(own):
    client, postgres, valkey = own
    assert client.get("/metrics", headers=bearer("wrong")).status_code == 401
    postgres.__exit__()
    assert scrape(client) == ONLY_REDIS
    assert problem(client.get("/readyz"), 503) == checks.NO_POSTGRES
    valkey.__exit__()
    assert scrape(client) == dict.fromkeys(ONLY_REDIS, 0)
    detail = problem(client.get("/readyz"), 503)
    assert "Postgres" in detail and "Redis" in detail

    postgres.__enter__()
    until(lambda: scrape(client)["volt_up", "postgres"])
    found = scrape(client)
    assert (found["volt_up", "redis"], found["volt_series",]) == (0, 0)
    assert found["volt_http_requests_total", "GET", "/readyz", "503"] == 2
    detail = problem(client.get("/readyz"), 503)
    assert "Redis" in detail and "no live worker" in detail and "Postgres" not in detail


def test_a_postgres_that_hangs_is_reported_in_time(own, monkeypatch):
    client, postgres, _ = own
    assert scrape(client)["volt_up", "postgres"] == 1
    server = psutil.Process(postgres.process.pid)
    # First, so that it neither starts nor reaps a child that the list would then be wrong about.
    server.suspend()
    until(lambda: server.status() == psutil.STATUS_STOPPED)
    children = server.children()
    try:
        for process in children:
            process.suspend()
        with monkeypatch.context() as patch:
            patch.setattr(checks, "POSTGRES_SECONDS", 0.3)
            assert scrape(client) == ONLY_REDIS
            assert problem(client.get("/readyz"), 503) == checks.NO_POSTGRES
    finally:
        for process in (*children, server):
            process.resume()
    until(lambda: scrape(client)["volt_up", "postgres"])


def test_a_newer_schema_is_ready(make_settings):
    with service(make_settings) as (rig, client):
        rig.sql("UPDATE alembic_version SET version_num = '9999'")
        assert get(client, "/readyz")["postgres"] == "ok"
