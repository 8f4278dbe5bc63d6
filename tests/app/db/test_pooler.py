"""Volt behind a real PgBouncer, on a database whose zone is New York's."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime, timedelta

import psycopg
import pytest
from sqlalchemy import make_url, text

from app import db
from app.api import create_app
from app.db import pooler
from app.jobs import store
from app.jobs.endings import Endings
from tests.support.api import serve
from tests.support.commands import forecast_bands, refusal, upload, volt
from tests.support.databases import administer, new_database
from tests.support.pgbouncer import run_pgbouncer
from tests.support.services import run_worker


@pytest.fixture(scope="module", params=["session", "transaction"])
def mode(request):
    return request.param


@contextmanager
def in_new_york(servers):
    with new_database(servers) as url:
        name = make_url(url).database
        administer(servers, f"ALTER DATABASE {name} SET timezone = 'America/New_York'")
        yield url


@pytest.fixture(scope="module")
def settings(servers, make_settings, mode):
    with make_settings() as direct, in_new_york(servers) as url, run_pgbouncer(url, mode) as pooled:
        yield direct.model_copy(update={"database_url": pooled})


@pytest.fixture(scope="module")
def engine(settings):
    engine = db.connect(settings)
    db.migrate(engine)
    yield engine
    engine.dispose()


@pytest.fixture(scope="module")
def client(settings, engine):
    with serve(create_app(settings)) as client:
        yield client


def test_a_forecast_keeps_its_dates(settings, client):
    upload(client, "acme")
    with run_worker(settings, VOLT_DEVICE="cpu"):
        bands = forecast_bands(client, "acme")
    assert sorted({row["time"] for row in bands}) == [f"2024-03-0{day}" for day in range(4, 9)]
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda _: client.get("/series/acme"), range(60)))
    assert {answer.json()["end"] for answer in answers} == {"2024-03-01"}
    with psycopg.connect(settings.database_url) as dashboard:
        assert dashboard.info.timezone.key == "America/New_York"
        ((day,),) = dashboard.execute("SELECT max(date) FROM volt_observations")
    assert str(day) == "2024-03-01"


def test_a_wait_ends_with_its_job(engine, client, monkeypatch):
    monkeypatch.setattr(Endings, "poll_interval", 600)
    with db.transaction(engine) as session:
        job_id = store.create_job(session, "forecast", "/results/1", "interactive").id
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(client.get, f"/jobs/{job_id}?wait=60")
        time.sleep(0.3)
        assert not waiting.done()
        client.delete(f"/jobs/{job_id}")
        assert waiting.result(timeout=10).json()["status"] == "cancelled"


def test_times_do_not_follow_the_sessions_zone(engine):
    # New York's clocks went forward that night.
    noon = datetime(2024, 3, 10, 12, tzinfo=UTC)
    with engine.begin() as connection:
        connection.execute(text("SET LOCAL timezone = 'America/New_York'"))
        query = text("SELECT :noon - :day, ARRAY[:noon]")
        before, (same,) = connection.execute(query, {"noon": noon, "day": timedelta(1)}).one()
    assert (str(before), str(same)) == ("2024-03-09 12:00:00+00:00", str(noon))


def test_a_burst_leaves_the_poolers_connections_to_others(engine):
    with ExitStack() as held:
        drivers = [
            held.enter_context(engine.connect()).connection.driver_connection for _ in range(8)
        ]
    assert sum(not driver.closed for driver in drivers) == pooler.KEPT_CONNECTIONS


def test_a_backup_works_or_says_what_to_do(servers, settings, engine, mode, tmp_path):
    file = tmp_path / "volt.backup"
    made = volt("backup", file, VOLT_DATABASE_URL=settings.database_url)
    if mode == "transaction":
        assert "set it to Postgres itself" in refusal(made)
        direct = make_url(servers.database_url).set(database=engine.url.database)
        made = volt("backup", file, VOLT_DATABASE_URL=direct.render_as_string(False))
    assert made.returncode == 0, made.stderr
    with in_new_york(servers) as url, run_pgbouncer(url, mode) as pooled:
        restored = volt("restore", file, VOLT_DATABASE_URL=pooled)
        assert restored.returncode == 0, restored.stderr
        with psycopg.connect(pooled) as after:
            assert list(after.execute("TABLE alembic_version")) == [(db.revisions()[-1],)]
            assert list(after.execute("SHOW lock_timeout")) == [("0",)]


def test_a_direct_connection_speaks_utc_and_prepares_statements(servers, make_settings):
    with make_settings() as settings, in_new_york(servers) as url:
        engine = db.connect(settings.model_copy(update={"database_url": url}))
        with engine.connect() as connection:
            for _ in range(10):
                assert connection.scalar(text("SELECT now()")).utcoffset() == timedelta(0)
            assert connection.scalar(text("SELECT count(*) FROM pg_prepared_statements")) == 1
        assert not pooler.shares_sessions(engine)
        engine.dispose()
