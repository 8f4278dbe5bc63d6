import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from prometheus_client import CollectorRegistry, Histogram, generate_latest
from prometheus_client.parser import text_string_to_metric_families
from ruamel.yaml import YAML
from sqlalchemy import text

from app import db
from app.api import create_app
from app.jobs import store
from app.ops.health import counters, metrics, traffic
from tests.e2e.storage.seeding import migrate_and_seed
from tests.support import ROOT
from tests.support.api import get, serve
from tests.support.monitoring import named, samples, scrape, service
from tests.support.waiting import until
from tests.support.workers import open_rig
from worker.attempts import Attempts
from worker.settings import WorkerSettings

PAGE = (ROOT / "docs/monitoring.md").read_text()
ADD_JOBS = """
    INSERT INTO jobs (id, kind, status, progress, result_url, attempts, lost_attempts, finished_at)
    SELECT gen_random_uuid(), 'forecast', :status, 0, '', 0, 0, now() - interval '1 day'
    FROM generate_series(1, :count)
"""


@pytest.fixture
def both(make_settings):
    with service(make_settings) as pair:
        yield pair


def lasting(found):
    return {k: v for k, v in found.items() if re.match(r"volt_job.*_(total|bucket|sum)$", k[0])}


def test_the_queue_is_split_by_priority_and_leaves_out_parents(both):
    rig, client = both
    old = rig.submit("forecast")
    rig.sql("UPDATE jobs SET created_at = now() - interval '1 hour' WHERE id = :id", id=old)
    with db.transaction(rig.engine) as session:
        store.create_children(session, store.create_job(session, "batch", "", None), "item", 3)
    found = scrape(client)
    assert named(found, "volt_queued_jobs") == {("interactive",): 1, ("background",): 3}
    ages = named(found, "volt_oldest_queued_job_age_seconds")
    assert 0 < ages["background",] < 3600 <= ages["interactive",]
    assert found["volt_jobs", "queued"] == 5


def test_every_end_and_retry_counts_once_and_outlives_its_job(both):
    rig, client = both
    attempts = Attempts(rig.engine, WorkerSettings(max_attempts=2))

    def start():
        return attempts.claim("interactive")

    rig.submit("forecast")
    attempts.hand_back(start())
    attempts.lose(stale := start(), "it died")
    assert attempts.succeed(start(), lambda session: None)
    attempts.fail(stale, "too late")
    rig.submit("backtest")
    attempts.lose(start(), "it died"), attempts.lose(start(), "it died")
    rig.cancel(rig.submit("forecast"))
    rig.sql("DELETE FROM jobs WHERE id = :id", id=rig.submit("forecast"))
    with db.transaction(rig.engine) as session:
        parent = store.create_job(session, "batch", "", None)
        store.create_children(session, parent, "batch_item", 2)
    for _ in range(2):
        attempts.fail(attempts.claim("background"), "no data")

    before = scrape(client)
    assert named(before, "volt_jobs_ended_total") == {
        ("forecast", "succeeded"): 1,
        ("forecast", "cancelled"): 2,
        ("backtest", "failed"): 1,
        ("batch", "failed"): 1,
        ("batch_item", "failed"): 2,
    }
    assert named(before, "volt_job_retries_total") == {
        ("handed_back", "forecast"): 1,
        ("lost", "forecast"): 1,
        ("lost", "backtest"): 1,
    }
    started = {("forecast",): 1, ("backtest",): 1, ("batch",): 1, ("batch_item",): 2}
    for measure in ("wait", "run"):
        assert named(before, f"volt_job_{measure}_seconds_count") == started
    stored = rig.sql("SELECT status, count(*) FROM jobs GROUP BY status")
    assert named(before, "volt_jobs") == {(status,): count for status, count in stored}

    rig.sql("DELETE FROM jobs")
    after = scrape(client)
    assert lasting(after) == lasting(before)
    assert named(after, "volt_jobs") == {}


def test_the_histograms_agree_with_prometheus_clients_own(both):
    rig, client = both
    drawn = np.exp(np.random.default_rng(0).uniform(-6, 9, 40)).round(6).tolist()
    durations = [0, *metrics.JOB_BOUNDS[:-1], *drawn]
    registry = CollectorRegistry()
    wait, run = (
        Histogram(f"volt_job_{n}_seconds", "", ["kind"], registry=registry, buckets=durations[1:18])
        for n in ("wait", "run")
    )
    start = "status = 'running', started_at = created_at + make_interval(secs => :seconds)"
    end = "status = 'succeeded', finished_at = started_at + make_interval(secs => :seconds)"
    for seconds in durations:
        job_id = rig.submit("forecast", enqueue=False)
        for change, peer, took in ((start, wait, seconds), (end, run, 2 * seconds)):
            rig.sql(f"UPDATE jobs SET {change} WHERE id = :id", id=job_id, seconds=took)
            peer.labels("forecast").observe(took)
    expected = samples(generate_latest(registry).decode())
    expected = {key: value for key, value in expected.items() if not key[0].endswith("_created")}
    found = scrape(client)
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-12)


def test_counters_never_fall_while_jobs_end_and_changes_are_folded(both):
    rig, client = both
    rig.sql(ADD_JOBS, status="queued", count=200)
    attempts = Attempts(rig.engine, WorkerSettings())

    def work():
        while attempt := attempts.claim("interactive"):
            attempts.succeed(attempt, lambda session: None)
            counters.fold(rig.engine)

    with ThreadPoolExecutor(4) as pool:
        workers, seen = [pool.submit(work) for _ in range(4)], lasting(scrape(client))
        while not all(worker.done() for worker in workers):
            found = scrape(client)
            assert sum(named(found, "volt_jobs").values()) == 200
            assert all(found[key] >= value for key, value in seen.items())
            seen = lasting(found)
        assert [worker.result() for worker in workers] == [None] * 4
    assert scrape(client)["volt_jobs_ended_total", "forecast", "succeeded"] == 200
    until(lambda: counters.fold(rig.engine) or not rig.sql("SELECT FROM tally_changes"))


def test_a_job_ends_while_another_end_and_a_fold_are_stuck(both):
    rig, client = both
    first, second, third = (rig.submit("forecast") for _ in range(3))
    rig.cancel(first)
    with db.transaction(rig.engine) as stuck:
        stuck.execute(counters._FOLD, {"lock": counters.FOLD_LOCK})
        store.cancel_job(stuck, second)
        with db.transaction(rig.engine) as session:
            session.execute(text("SET LOCAL lock_timeout = 1"))
            store.cancel_job(session, third)
        assert scrape(client)["volt_jobs_ended_total", "forecast", "cancelled"] == 2
    assert scrape(client)["volt_jobs_ended_total", "forecast", "cancelled"] == 3


def test_a_scrape_reads_no_old_job(both):
    rig, _ = both
    rig.sql(ADD_JOBS, status="succeeded", count=10_000)
    rig.sql("ANALYZE jobs")
    rows_read = text("""
        SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_xact_user_tables WHERE relname = 'jobs'
    """)
    with rig.engine.connect() as connection:
        before = connection.scalar(rows_read)
        found = samples(metrics.render(metrics.from_database(connection)).decode())
        assert connection.scalar(rows_read) - before < 10
    assert found["volt_jobs", "succeeded"] == 10_000


def test_the_migration_counts_the_jobs_that_were_there(both):
    rig, client = both
    rig.sql("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
    migrate_and_seed(rig.engine, "0001")
    rig.sql(ADD_JOBS, status="failed", count=3)
    db.migrate(rig.engine)
    stored = rig.sql("SELECT status, count(*) FROM jobs GROUP BY status")
    assert named(scrape(client), "volt_jobs") == {(status,): count for status, count in stored}


def test_requests_add_up_over_processes_under_bounded_labels(both):
    rig, client = both
    with serve(create_app(rig.settings)) as other:
        for number, each in enumerate([client, other, other]):
            each.get(f"/series/id{number}/observations")
            each.get(f"/nowhere/{number}")
            each.get(f"/static/{number}.js")
            each.request(f"ODD{'X' * number}", "/jobs")
            each.get("/series", headers={"Origin": f"http://site{number}.test"})
    found = scrape(client)
    assert named(found, "volt_http_requests_total") == {
        ("GET", "/healthz", "200"): 2,
        ("GET", "/series/{series_id}/observations", "404"): 3,
        ("GET", "/static/{path}", "404"): 3,
        ("GET", "other", "404"): 3,
        ("GET", "other", "401"): 3,
        ("other", "/jobs", "405"): 3,
    }
    assert found["volt_http_request_duration_seconds_count", "GET", "other"] == 6


def test_a_wait_on_a_job_is_timed_and_saved_without_a_scrape(make_settings, monkeypatch):
    monkeypatch.setattr(traffic, "SECONDS_BETWEEN_SAVES", 0.1)
    with service(make_settings) as (rig, client):
        get(client, f"/jobs/{rig.submit('forecast')}", wait=0.3)
        saved = "SELECT FROM tallies WHERE labels[2] = '/jobs/{job_id}'"
        until(lambda: rig.sql(saved))
        found, name = scrape(client), "volt_http_request_duration_seconds"
    assert found[f"{name}_bucket", "0.25", "GET", "/jobs/{job_id}"] == 0
    assert found[f"{name}_bucket", "65.0", "GET", "/jobs/{job_id}"] == 1
    assert 0.3 <= found[f"{name}_sum", "GET", "/jobs/{job_id}"] < 65


def test_workers_are_live_until_they_stop_or_their_lease_lapses(both):
    rig, client = both
    assert scrape(client)["volt_workers", "cpu"] == 0
    killed, stopped = rig.start_worker(worker_lease=2), rig.start_worker(device="cuda:1")
    until(lambda: named(scrape(client), "volt_workers") == {("cpu",): 1, ("cuda:1",): 1})
    assert get(client, "/readyz")["workers"] == "ok"
    killed.kill(), stopped.terminate()
    until(lambda: not named(scrape(client), "volt_workers"))
    assert "no live worker" in get(client, "/readyz")["workers"]


def test_a_worker_is_live_before_its_first_job(make_settings):
    with open_rig(make_settings) as rig:
        job = rig.submit("quick")
        rig.start_worker()
        rig.result(job)
        assert rig.sql("SELECT device FROM workers WHERE expires_at > now()") == [("cpu",)]


def test_a_worker_folds_changes_without_an_api(make_settings):
    with open_rig(make_settings) as rig:
        rig.start_worker()
        rig.result(rig.submit("quick"))
        until(lambda: not rig.sql("SELECT 1 FROM tally_changes"))
        ended = rig.sql("SELECT labels, count FROM tallies WHERE measure = 'ended'")
        assert ended == [(["quick", "succeeded"], 1)]


def test_the_page_lists_every_metric_and_its_alerts_name_real_series(both):
    rig, client = both
    rig.submit("forecast")
    attempts = Attempts(rig.engine, WorkerSettings())
    attempts.succeed(attempts.claim("interactive"), lambda session: None)
    families = text_string_to_metric_families(client.get("/metrics").text)
    series = [sample for family in families for sample in family.samples]
    listed = {
        name: set(labels.split(",")) - {""}
        for name, labels in re.findall(
            r"`(volt_\w+)(?:\{([\w,]+)\})?`", PAGE.split("### Alerts")[0]
        )
        if labels or name in ("volt_series", "volt_observations", "volt_pending_webhooks")
    }
    bare = {re.sub("_(bucket|sum|count)$", "", s.name): s.labels.keys() - {"le"} for s in series}
    assert listed == bare

    (group,) = YAML(typ="safe").load(re.search(r"```yaml\n(groups:.*?)```", PAGE, re.S)[1])[
        "groups"
    ]
    used = [
        use for rule in group["rules"] for use in re.findall(r"(volt_\w+)(\{.*?\})?", rule["expr"])
    ]
    assert len(used) >= len(group["rules"]) - 1 > 3
    for name, selector in used:
        values = dict(re.findall(r'(\w+)="(\w+)"', selector))
        labels = set(re.findall(r'(\w+)[=!~]+"', selector))
        assert any(
            s.name == name and labels <= s.labels.keys() and values.items() <= s.labels.items()
            for s in series
        ), name + selector
