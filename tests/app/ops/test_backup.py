"""`volt backup` and `volt restore`, between the test session's Postgres and data folders."""

import gzip
import stat
import subprocess
import threading
import uuid
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import psycopg
import pytest
from sqlalchemy import make_url

from app import db
from app.api import create_app
from app.ops.backup import archive, programs, restoring
from app.ops.embedded.errors import StartupError
from tests.support.api import ended, get, serve, submit
from tests.support.backups import everything, everything_in, fill, sql, succeeds
from tests.support.commands import VOLT, refusal, started, volt
from tests.support.services import run_worker
from tests.support.waiting import is_gone, until

EMPTY = "DROP SCHEMA public CASCADE; CREATE SCHEMA public"
ADD_KEY = "INSERT INTO api_keys (id, name, sha256, read_only) VALUES ('k', 'kept', 'x', true)"


@pytest.fixture(scope="module")
def saved(make_settings, tmp_path_factory):
    """A backup of a running API, with jobs still to do, and what it must bring back."""
    file = tmp_path_factory.mktemp("backup") / "my volt.backup"
    with make_settings() as settings, serve(app := create_app(settings)) as client:
        url = settings.database_url
        with run_worker(settings):
            routes = fill(client, app.state.engine)
            until(lambda: not sql(url, "SELECT 1 FROM live_changes"))
        small = {"model": "volt", "horizon": 3, "n_paths": 100, "backtest_origins": 0}
        batch = client.post("/batches", json={"series_ids": ["Zürich"]} | small)
        jobs = [batch.headers["Location"], submit(client, series_id="Zürich", **small)[1]]
        answers = {route: get(client, route) for route in routes}
        app.state.traffic.save()
        tables = everything(url)
        succeeds("backup", file, VOLT_DATABASE_URL=url)
        assert everything(url) == tables
        return SimpleNamespace(
            file=file, tables=tables, answers=answers, jobs=jobs, headers=client.headers
        )


@pytest.fixture
def settings(make_settings):
    with make_settings() as settings:
        yield settings


@pytest.fixture
def url(settings):
    return settings.database_url


def test_data_moves_into_a_new_folder_is_served_there_and_moves_out_again(saved, url, tmp_path):
    assert stat.S_IMODE(saved.file.stat().st_mode) == 0o600
    assert all(rows for name, rows in saved.tables.items() if name.startswith("volt_"))
    folder, busy, stopped = tmp_path / "new" / "data", tmp_path / "busy", tmp_path / "stopped"
    assert str(folder) in succeeds("restore", saved.file, "--data-dir", folder)
    assert everything_in(folder) == saved.tables

    serving = [VOLT, "serve", "--port", 0, "--data-dir", folder]
    with started(serving, tmp_path) as service, service.client() as client:
        assert client.get("/series").status_code == 401
        client.headers["Authorization"] = saved.headers["Authorization"]
        assert {route: get(client, route) for route in saved.answers} == saved.answers
        assert [ended(client, job)["status"] for job in saved.jobs] == ["succeeded"] * 2
        assert "in use" in refusal(volt("restore", saved.file, "--replace", "--data-dir", folder))
        before, after = forecasts_around(client, "backup", busy, "--data-dir", folder)

    # A service that has only been started holds no data yet.
    sql(url, "INSERT INTO tallies (measure, labels, count) VALUES ('requests', '{}', 1)")
    succeeds("restore", busy, VOLT_DATABASE_URL=url)
    kept = {f"/forecasts/{row[0]}" for row in sql(url, "SELECT id FROM forecasts")}
    assert before <= kept
    assert not after & kept
    # A job, its forecast and its result are each written together, so one moment has all or none.
    halves = """
        SELECT jobs.id FROM jobs LEFT JOIN forecasts ON job_id = jobs.id WHERE kind = 'forecast'
        AND (forecasts.id IS NULL OR (status = 'succeeded')
            <> EXISTS (SELECT FROM forecast_results WHERE forecast_id = forecasts.id))
    """
    assert sql(url, halves) == []

    succeeds("backup", stopped, "--data-dir", folder)
    succeeds("restore", stopped, "--replace", VOLT_DATABASE_URL=url)
    assert everything(url) == everything_in(folder)


def forecasts_around(client, *arguments):
    """Runs the command under a stream of new jobs. Gives forecasts from before it and after."""
    done = threading.Event()

    def ask():
        return submit(client, series_id="A", model="volt")[0]

    def keep_asking():
        while not done.wait(0.03):
            ask()

    before = {ask()}
    with ThreadPoolExecutor(1) as pool:
        asking = pool.submit(keep_asking)
        try:
            succeeds(*arguments)
        finally:
            done.set()
        asking.result()
    return before, {ask()}


def test_data_is_replaced_only_on_request_and_readers_keep_their_rights(saved, url, tmp_path):
    role = f"reader_{uuid.uuid4().hex}"
    sql(url, f"{ADD_KEY}; CREATE ROLE {role}; GRANT SELECT ON volt_bands TO {role}")
    try:
        before = everything(url)
        said = refusal(volt("restore", saved.file, VOLT_DATABASE_URL=url))
        assert "api_keys" in said and "--replace" in said
        both = volt(
            "restore", saved.file, "--replace", "--data-dir", tmp_path, VOLT_DATABASE_URL=url
        )
        assert "Both --data-dir and VOLT_DATABASE_URL" in refusal(both)
        assert everything(url) == before
        # As after an upgrade that is to be undone.
        sql(url, "UPDATE alembic_version SET version_num = '9999'; CREATE TABLE later (n int)")
        succeeds("restore", saved.file, "--replace", VOLT_DATABASE_URL=url)
        assert everything(url) == saved.tables
        assert sql(url, f"SELECT has_table_privilege('{role}', 'volt_bands', 'SELECT')") == [
            (True,)
        ]
    finally:
        sql(url, f"DROP OWNED BY {role}; DROP ROLE {role}")


@pytest.mark.parametrize(
    ("setup", "words"),
    [
        (f"{EMPTY}; CREATE TABLE orders AS SELECT 1 AS n", "another program's: it holds public.or"),
        ("CREATE SCHEMA bi; CREATE VIEW bi.mine AS TABLE volt_bands", "view bi.mine depends on"),
    ],
)
def test_what_is_not_volts_is_never_dropped(saved, url, setup, words):
    sql(url, setup)
    before = everything(url)
    assert words in refusal(volt("restore", saved.file, "--replace", VOLT_DATABASE_URL=url))
    assert everything(url) == before


def test_a_schema_of_another_name_takes_the_backup(saved, url):
    sql(url, f"{EMPTY}; CREATE TABLE orders AS SELECT 1 AS n")
    sql(url, "CREATE SCHEMA AUTHORIZATION CURRENT_USER")
    succeeds("restore", saved.file, VOLT_DATABASE_URL=url)
    assert everything(url) | {"structure": 0} == saved.tables | {"structure": 0}
    assert sql(url, "SELECT n, to_regclass('public.jobs') FROM public.orders") == [(1, None)]


def test_an_old_backup_is_migrated_and_its_running_job_queued(settings, url, tmp_path):
    current = everything(url)
    sql(url, EMPTY)
    engine = db.connect(settings)
    with engine.begin() as connection:
        db.upgrade(connection, "0001")
    engine.dispose()
    sql(
        url,
        "INSERT INTO jobs (id, kind, status, progress, result_url, attempts, lost_attempts, "
        "lease_expires_at) "
        "VALUES (gen_random_uuid(), 'backtest', 'running', 0.5, '/', 3, 2, now())",
    )
    succeeds("backup", tmp_path / "old", VOLT_DATABASE_URL=url)
    sql(url, EMPTY)
    succeeds("restore", tmp_path / "old", VOLT_DATABASE_URL=url)
    restored = everything(url)
    assert restored["structure"] == current["structure"]
    assert restored["alembic_version"] == current["alembic_version"]
    job = "SELECT status, progress, lost_attempts, lease_expires_at, priority FROM jobs"
    assert sql(url, job) == [("queued", 0, 2, None, "background")]


def test_a_restore_that_fails_at_the_very_end_changes_nothing(url, tmp_path):
    # Its tables load, and then the second migration finds its own already there.
    sql(url, "UPDATE alembic_version SET version_num = '0001'")
    succeeds("backup", tmp_path / "odd", VOLT_DATABASE_URL=url)
    sql(url, ADD_KEY)
    before = everything(url)
    said = refusal(volt("restore", tmp_path / "odd", "--replace", VOLT_DATABASE_URL=url))
    assert "Nothing was restored" in said and "already exists" in said
    assert everything(url) == before


def test_a_newer_volts_backup_is_refused_before_a_folder_is_made(url, tmp_path):
    sql(url, "UPDATE alembic_version SET version_num = '9999'")
    succeeds("backup", tmp_path / "new", VOLT_DATABASE_URL=url)
    assert "newer Volt" in refusal(volt("restore", tmp_path / "new", "--data-dir", tmp_path / "d"))
    assert not (tmp_path / "d").exists()


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda whole: b"", "is empty"),
        (lambda whole: whole[:3], "cut short"),
        (lambda whole: whole[: len(whole) // 2], "cut short"),
        (lambda whole: whole[:-1], "cut short"),
        (lambda whole: whole.replace(b"CREATE VIEW", b"CREATE VIEX", 1), "damaged"),
        (lambda whole: whole.replace(b'"public"', b'"publik"'), "damaged"),
        (lambda whole: whole.replace(b"\n", b"\r\n"), "damaged"),
        (lambda whole: b"date,close\n2024-01-02,1\n", "not a Volt backup"),
        (gzip.compress, "unpack"),
    ],
)
def test_a_bad_file_is_named_for_what_it_is(saved, tmp_path, spoil, words):
    (file := tmp_path / "file").write_bytes(spoil(saved.file.read_bytes()))
    with pytest.raises(StartupError, match=words), archive.opened(file):
        pass


def test_postgres_own_tools_read_the_file(saved):
    pg_restore = programs.find("pg_restore", 16).path
    script = subprocess.run([pg_restore, "--file=-", saved.file], capture_output=True, check=True)
    assert "Zürich".encode() in script.stdout


def test_a_newer_pg_restore_serves_an_older_server(saved, settings, url):
    engine = db.connect(settings)
    with archive.opened(saved.file) as source:
        restoring.restore(engine, source, programs.find("pg_restore", 18), replace=False)
    engine.dispose()
    assert everything(url) == saved.tables


def test_a_server_newer_than_any_pg_dump_names_what_to_install():
    with pytest.raises(StartupError, match="postgresql-client-99"):
        programs.find("pg_dump", 99)


def test_a_backup_overwrites_only_on_request(url, tmp_path):
    (file := tmp_path / "file").write_text("mine")
    assert "--overwrite" in refusal(volt("backup", file, VOLT_DATABASE_URL=url))
    with pytest.raises(StartupError, match="folder or a device"):
        archive.check_destination(tmp_path, overwrite=True)
    with pytest.raises(StartupError, match="exists"), archive.drafted(file, overwrite=False):
        pass
    assert file.read_text() == "mine"
    succeeds("backup", file, "--overwrite", VOLT_DATABASE_URL=url)
    assert (file.read_bytes()[:5], stat.S_IMODE(file.stat().st_mode)) == (b"PGDMP", 0o600)
    assert list(tmp_path.iterdir()) == [file]


@pytest.mark.parametrize("victim", ["volt", "pg_dump"])
def test_a_backup_cut_short_keeps_the_last_one_and_shows_no_password(url, tmp_path, victim):
    password = make_url(url).password or "open-sesame"
    secret_url = make_url(url).set(password=password).render_as_string(hide_password=False)
    (folder := tmp_path / "backups").mkdir()
    (file := folder / "file").write_text("the last one")
    backing_up = [VOLT, "backup", file, "--overwrite"]
    with psycopg.connect(url) as blocker:
        blocker.execute("LOCK series")
        with started(backing_up, tmp_path, VOLT_DATABASE_URL=secret_url) as process:
            pg_dump = until(lambda: process.child("--snapshot"))
            assert password not in " ".join(pg_dump.cmdline())
            (process if victim == "volt" else pg_dump).terminate()
            assert process.wait(60) != 0
    assert is_gone(pg_dump)
    said = process.log.read_text()
    assert password not in said and "Traceback" not in said
    assert (list(folder.iterdir()), file.read_text()) == ([file], "the last one")
