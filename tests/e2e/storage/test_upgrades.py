"""A database written at any revision is upgraded, and then read by today's service."""

from contextlib import closing

import numpy as np
import pytest
from alembic.script import ScriptDirectory
from sqlalchemy import inspect, text

from app import db
from app.api import create_app
from app.ops.retention.expiry import expire
from app.settings import Settings
from tests.e2e.storage.seeding import (
    REVISIONS,
    SEEDS,
    differences,
    exchanges,
    key_of,
    migrate_and_seed,
    send,
)
from tests.support.api import get, serve
from tests.support.waiting import until
from tests.support.workers import START_REAL, Rig
from volt_core.options import resolve_model

LISTS = ("series", "forecasts", "backtests", "batches", "schedules", "jobs")


@pytest.fixture(scope="module", autouse=True)
def _load_the_migrations_once():
    """Alembic would load them all again for each of hundreds of steps."""
    scripts = ScriptDirectory(db.MIGRATIONS)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ScriptDirectory, "from_config", lambda config: scripts)
        yield


@pytest.fixture(scope="module")
def service(make_settings):
    with make_settings() as settings:
        app = create_app(settings)
        with serve(app) as client:
            # Before there are keys, the service takes no notice of one.
            client.headers["Authorization"] = f"Bearer {key_of('0011')}"
            yield app, client


@pytest.fixture
def client(service):
    return service[1]


@pytest.fixture
def engine(service):
    return service[0].state.engine


def write_and_upgrade(engine, revisions):
    with engine.begin() as connection:
        connection.execute(text("DROP SCHEMA public CASCADE; CREATE SCHEMA public"))
    for revision in revisions:
        migrate_and_seed(engine, revision)
    db.migrate(engine)


def rows(engine, query):
    with engine.connect() as connection:
        return [list(row) for row in connection.execute(text(query))]


def faults(client, engine, exchange):
    if "sql" in exchange:
        return differences(rows(engine, exchange["sql"]), exchange["answer"], exchange["sql"])
    response = send(client, exchange)
    if response.status_code != exchange.get("status", 200):
        return [f"{exchange['request']} answers {response.status_code}: {response.text:.200}"]
    if "lines" in exchange:
        lines = response.text.splitlines()
        return [f"{line} is missing" for line in exchange["lines"] if line not in lines]
    return differences(response.json(), exchange["answer"], exchange["request"])


def test_every_migration_has_a_seed():
    expected = {f"{revision}.{suffix}" for revision in REVISIONS for suffix in ("sql", "json")}
    assert {path.name for path in SEEDS.iterdir()} == expected, "See docs/developing.md#migrations"
    assert all(exchanges(revision) for revision in REVISIONS)


@pytest.mark.parametrize("revision", REVISIONS)
def test_an_upgraded_database_answers_as_it_did(client, engine, revision):
    seeded = REVISIONS[: REVISIONS.index(revision) + 1]
    write_and_upgrade(engine, seeded)
    for name in LISTS:
        get(client, f"/{name}")
    counts = rows(engine, "SELECT status, count(*) FROM jobs GROUP BY status")
    metrics = client.get("/metrics").text.splitlines()
    assert {f'volt_jobs{{status="{status}"}} {n}.0' for status, n in counts} <= set(metrics)
    asked = [exchange for each in seeded for exchange in exchanges(each)]
    assert [fault for exchange in asked for fault in faults(client, engine, exchange)] == []


def test_the_seeds_put_a_value_in_every_column(engine):
    write_and_upgrade(engine, REVISIONS)
    empty = [
        f"{table}.{column['name']}"
        for (_, table), columns in inspect(engine).get_multi_columns().items()
        for column in columns
        if rows(engine, f'SELECT count("{column["name"]}") FROM {table}') == [[0]]
    ]
    assert empty == []


def test_the_stored_options_of_every_model_keep_their_meaning(engine):
    write_and_upgrade(engine, REVISIONS)
    query = "SELECT DISTINCT model, kind FROM forecasts JOIN forecast_members ON forecast_id = id"
    stored = rows(engine, query)
    assert len({model["name"] for model, _ in stored}) >= 10
    for model, kind in stored:
        resolved = resolve_model(model, kind).model_dump(mode="json")
        assert list(differences(resolved, model, model["name"])) == []


def test_retention_waits_until_old_forecasts_have_joined_the_live_record(client, engine):
    write_and_upgrade(engine, REVISIONS[:3])
    with engine.begin() as connection:
        connection.execute(text("UPDATE forecasts SET as_of = NULL"))  # A replay would not count.
    settings = Settings(forecasts_days=1, paths_days=1e-9)
    expire(engine, settings)
    (model,) = get(client, "/series/BRK.B/calibration")["by_model"]
    # The record counts the earlier request, whose median is 85, and not the latest forecast.
    outcomes = [row["value"] for row in get(client, "/series/BRK.B/observations")[-3:]]
    errors = np.log([85, 85.25, 85.5]) - np.log(outcomes)
    assert model["mae"] == pytest.approx(np.abs(errors).mean())
    expire(engine, settings)
    assert len(get(client, "/forecasts", status="succeeded")) == 1
    assert get(client, "/series/BRK.B/calibration")["by_model"] == [model]


def test_a_worker_finishes_what_each_revision_left_unfinished(service, client, engine):
    write_and_upgrade(engine, REVISIONS)
    unfinished = dict(rows(engine, "SELECT id, kind FROM jobs WHERE finished_at IS NULL"))
    assert set(unfinished.values()) >= {"forecast", "backtest", "batch", "batch_item"}

    def last_runs():
        due = [each for each in get(client, "/schedules") if not each["paused"]]
        return {(each["last_status"], each["last_error"]) for each in due}

    with closing(Rig(service[0].state.settings)) as rig:
        rig.start_worker(START_REAL)
        for job_id in unfinished:
            job = rig.ended(job_id)
            assert (job.status, job.error) == ("succeeded", None)
            get(client, job.result_url)
        until(lambda: not {status for status, _ in last_runs()} & {None, "queued", "running"})
        assert last_runs() == {("succeeded", None)}
