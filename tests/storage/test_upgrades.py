"""A database written at any revision is upgraded, and then read by today's service."""

from contextlib import ExitStack, contextmanager

import pytest
from sqlalchemy import inspect, make_url, text

from app import db
from app.api import create_app
from app.settings import Settings
from tests.service.api_rig import get, serve
from tests.service.jobs_rig import START_REAL, Rig
from tests.storage.seeding import (
    REVISIONS,
    SEEDS,
    differences,
    exchanges,
    key_of,
    migrate_and_seed,
    send,
)
from tests.waiting import until
from volt_core.options import resolve_model

HEAD = REVISIONS[-1]
FIRST_WITH_KEYS = "0011"
LISTS = ("series", "forecasts", "backtests", "batches", "schedules", "jobs")


@pytest.fixture(scope="module")
def written_at(make_settings, servers):
    """`with written_at(revision) as settings`: a copy of the database as that revision left it."""
    admin = db.connect(Settings(database_url=servers.database_url))

    @contextmanager
    def copy(settings, suffix):
        url = make_url(settings.database_url)
        name = f"{make_url(growing.database_url).database}_{suffix}"
        with db.autocommit(admin) as connection:
            connection.execute(text(f"CREATE DATABASE {name} TEMPLATE {url.database}"))
        try:
            address = url.set(database=name).render_as_string(hide_password=False)
            yield settings.model_copy(update={"database_url": address})
        finally:
            with db.autocommit(admin) as connection:
                connection.execute(text(f"DROP DATABASE {name} WITH (FORCE)"))

    with make_settings() as growing, ExitStack() as stack:
        engine, templates = db.connect(growing), {}
        with engine.begin() as connection:
            connection.execute(text("DROP SCHEMA public CASCADE; CREATE SCHEMA public"))
        for revision in REVISIONS:
            migrate_and_seed(engine, revision)
            engine.dispose()
            templates[revision] = stack.enter_context(copy(growing, revision))
        yield lambda revision: copy(templates[revision], "copy")
    admin.dispose()


@contextmanager
def upgraded(settings, revision):
    """The service's client and engine, after the one transaction that `volt migrate` runs."""
    engine = db.connect(settings)
    db.migrate(engine)
    with serve(create_app(settings)) as client:
        if revision >= FIRST_WITH_KEYS:
            client.headers["Authorization"] = f"Bearer {key_of(FIRST_WITH_KEYS)}"
        yield client, engine
    engine.dispose()


def faults(client, engine, exchange):
    if "sql" in exchange:
        with engine.connect() as connection:
            rows = [list(row) for row in connection.execute(text(exchange["sql"]))]
        return differences(rows, exchange["answer"], exchange["sql"])
    response = send(client, exchange)
    if response.status_code != exchange.get("status", 200):
        return [f"{exchange['request']} answers {response.status_code}: {response.text:.200}"]
    if "lines" in exchange:
        lines = response.text.splitlines()
        return [f"{line} is missing" for line in exchange["lines"] if line not in lines]
    return differences(response.json(), exchange["answer"], exchange["request"])


def test_every_migration_has_a_seed():
    expected = {f"{revision}.{suffix}" for revision in REVISIONS for suffix in ("sql", "json")}
    assert {path.name for path in SEEDS.iterdir()} == expected, "See docs/running.md#migrations"
    assert all(exchanges(revision) for revision in REVISIONS)


@pytest.mark.parametrize("revision", REVISIONS)
def test_an_upgraded_database_answers_as_it_did(written_at, revision):
    seeded = REVISIONS[: REVISIONS.index(revision) + 1]
    with written_at(revision) as settings, upgraded(settings, revision) as (client, engine):
        for name in LISTS:
            get(client, f"/{name}")
        with engine.connect() as connection:
            counts = connection.execute(text("SELECT status, count(*) FROM jobs GROUP BY 1")).all()
        metrics = client.get("/metrics").text.splitlines()
        assert {f'volt_jobs{{status="{status}"}} {n}.0' for status, n in counts} <= set(metrics)
        asked = [exchange for each in seeded for exchange in exchanges(each)]
        assert [fault for exchange in asked for fault in faults(client, engine, exchange)] == []


def test_the_seeds_put_a_value_in_every_column(written_at):
    with written_at(HEAD) as settings:
        engine = db.connect(settings)
        with engine.connect() as connection:
            empty = [
                f"{table}.{column['name']}"
                for (_, table), columns in inspect(connection).get_multi_columns().items()
                for column in columns
                if not connection.scalar(text(f'SELECT count("{column["name"]}") FROM {table}'))
            ]
        engine.dispose()
    assert empty == []


def test_the_stored_options_of_every_model_keep_their_meaning(written_at):
    query = "SELECT DISTINCT model, kind FROM forecasts JOIN forecast_members ON forecast_id = id"
    with written_at(HEAD) as settings:
        engine = db.connect(settings)
        with engine.connect() as connection:
            stored = connection.execute(text(query)).all()
        engine.dispose()
    assert len({model["name"] for model, _ in stored}) >= 10
    for model, kind in stored:
        resolved = resolve_model(model, kind).model_dump(mode="json")
        assert list(differences(resolved, model, model["name"])) == []


def test_a_worker_finishes_what_each_revision_left_unfinished(written_at):
    with written_at(HEAD) as settings, upgraded(settings, HEAD) as (client, _):
        rig = Rig(settings)
        try:
            unfinished = rig.sql("SELECT id, kind FROM jobs WHERE finished_at IS NULL")
            assert {job.kind for job in unfinished} >= {"forecast", "backtest", "batch_item"}
            rig.start_worker(START_REAL)
            for job_id, _ in unfinished:
                assert (rig.ended(job_id).status, rig.job(job_id).error) == ("succeeded", None)
                get(client, rig.job(job_id).result_url)

            def last_runs():
                due = [each for each in get(client, "/schedules") if not each["paused"]]
                return {(each["last_status"], each["last_error"]) for each in due}

            until(lambda: not {status for status, _ in last_runs()} & {None, "queued", "running"})
            assert last_runs() == {("succeeded", None)}
        finally:
            rig.close()
