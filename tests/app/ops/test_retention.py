"""Each test ages only its own jobs, so it can share the service with the others."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from pydantic import ValidationError
from sqlalchemy import text

from app.http.idempotency.store import LIFETIME_HOURS
from app.live import SCORING_LOCK
from app.ops.retention import expiry
from app.ops.retention.rules import RULES
from app.settings import Settings
from tests.support.api import get, prices, problem, run_forecast, submit, upload
from tests.support.waiting import until
from tests.support.workers import open_rig

SMALL = {"horizon": 3, "n_paths": 50, "backtest_origins": 0}
RESULTS = {f"{kind}_days": 7 for kind in ("forecasts", "backtests", "batches", "failed_jobs")}
AGE = """
    UPDATE jobs SET created_at = now() - interval '400 days',
        finished_at = CASE WHEN finished_at IS NOT NULL THEN now() - :days * interval '1 day' END
    WHERE CAST(:job AS uuid) IN (id, parent_id)
"""


class Service:
    def __init__(self, app, client):
        self.engine, self.client = app.state.engine, client

    def sql(self, statement, **parameters):
        with self.engine.begin() as connection:
            result = connection.execute(text(statement), parameters)
            return result.scalars().all() if result.returns_rows else None

    def age(self, *urls, days=8):
        for url in urls:
            self.sql(AGE, days=days, job=get(self.client, url)["job_id"])

    def expire(self, **settings):
        expiry.expire(self.engine, Settings(**settings))

    def left(self, *urls):
        statuses = {url: self.client.get(url).status_code for url in urls}
        assert set(statuses.values()) <= {200, 404}
        return [url for url in urls if statuses[url] == 200]

    def post(self, route, wait=60, **body):
        accepted = self.client.post(route, json=body).raise_for_status().json()
        get(self.client, f"/jobs/{accepted.pop('job_id')}", wait=wait)
        return f"{route}/{accepted.popitem()[1]}"

    def cancel(self, url):
        self.client.delete(f"/jobs/{get(self.client, url)['job_id']}").raise_for_status()

    def forecasts(self, name, count):
        upload(self.client, name, prices(60))
        return [run_forecast(self.client, series_id=name) for _ in range(count)]


@pytest.fixture
def service(working_app, client):
    return Service(working_app, client)


@pytest.fixture
def stalled(idle_app, idle):
    return Service(idle_app, idle)


def id_of(url):
    return url.rpartition("/")[2]


def backtest(name):
    return {"series_ids": [name], "models": ["volt"], "horizon": 2, "origins": 2, "n_paths": 50}


def test_results_stay_until_their_own_setting_is_given(service, client, name):
    upload(client, name, prices(120))
    urls = {
        "forecasts_days": run_forecast(client, series_id=name),
        "backtests_days": service.post("/backtests", **backtest(name)),
        "batches_days": service.post("/batches", series_ids=[name], **SMALL),
    }
    latest = run_forecast(client, series_id=name)
    bands, history = get(client, f"{latest}/bands"), get(client, f"{latest}/history")
    service.age(*urls.values(), latest)
    service.expire()
    service.expire(failed_jobs_days=1)
    service.expire(**dict.fromkeys(RESULTS, 8.1))
    for setting in list(urls):
        assert service.left(*urls.values()) == list(urls.values())
        job = f"/jobs/{get(client, urls[setting])['job_id']}"
        service.expire(**{setting: 7.9})
        assert service.left(urls.pop(setting), job) == []
    assert get(client, f"/series/{name}/forecasts/latest/bands") == bands
    assert get(client, f"{latest}/history") == history
    assert get(client, f"/series/{name}")["observations"] == 120


def test_the_latest_is_the_newest_origin_and_goes_after_its_series(service, client, name):
    first, latest = service.forecasts(name, 2)
    replay = run_forecast(client, series_id=name, as_of="2020-03-10")
    service.age(first, latest, replay)
    service.expire(**RESULTS)
    assert service.left(first, latest, replay) == [latest]
    client.delete(f"/series/{name}")
    service.expire(**RESULTS)
    assert service.left(latest) == []


@pytest.mark.parametrize("status", ["failed", "running"])
def test_a_newer_request_without_results_does_not_displace_the_latest(service, name, status):
    latest, newer = service.forecasts(name, 2)
    change = "UPDATE jobs SET status = :status WHERE result_url = :url"
    service.sql(change, status=status, url=newer)
    service.age(latest)
    service.expire(**RESULTS)
    assert service.left(latest) == [latest]
    service.client.delete(newer)


def test_a_joint_forecast_stays_whole_while_it_is_any_series_latest(service, client, name):
    names = [f"{name}a", f"{name}b"]
    for seed, each in enumerate(names):
        upload(client, each, prices(60, seed))
    joint = run_forecast(client, series_ids=names)
    bands = get(client, f"{joint}/bands")
    service.age(joint)
    for each in names:
        service.expire(**RESULTS)
        assert get(client, f"{joint}/bands") == bands
        run_forecast(client, series_id=each)
    service.expire(**RESULTS)
    assert service.left(joint) == []


def test_a_batch_keeps_only_the_items_that_are_still_latest(service, client, name):
    names = [f"{name}a", f"{name}b"]
    for each in names:
        upload(client, each, prices(60))
    batch = service.post("/batches", series_ids=[*names, f"{name}unknown"], **SMALL)
    run_forecast(client, series_id=names[0])
    service.age(batch)

    def statuses():
        return [item["status"] for item in get(client, f"{batch}/items")]

    service.expire(forecasts_days=1, failed_jobs_days=1)
    assert statuses() == ["succeeded", "succeeded", "failed"]
    service.expire(batches_days=7)
    assert statuses() == ["deleted", "succeeded", "deleted"]
    assert get(client, batch)["status"] == "succeeded"
    assert {row["series_id"] for row in get(client, f"{batch}/bands")} == {names[1]}
    run_forecast(client, series_id=names[1])
    service.expire(batches_days=7)
    assert service.left(batch) == []


def test_a_cancelled_batch_with_results_is_not_a_failed_job(service, client, name):
    upload(client, name, prices(60))
    batch = service.post("/batches", series_ids=[name], **SMALL)
    run_forecast(client, series_id=name)
    service.sql("UPDATE jobs SET status = 'cancelled' WHERE result_url = :url", url=batch)
    service.age(batch)
    service.expire(failed_jobs_days=1)
    assert len(get(client, f"{batch}/bands")) == 3


def test_unfinished_work_stays_and_cancelled_work_goes(stalled, idle, name):
    upload(idle, name, prices(120))
    urls = [
        submit(idle, series_id=name)[0],
        stalled.post("/backtests", wait=0, **backtest(name)),
        stalled.post("/batches", wait=0, series_ids=[name, f"{name}b"], **SMALL),
    ]
    idle.delete(f"/jobs/{get(idle, f'{urls[2]}/items')[0]['job_id']}").raise_for_status()
    stalled.age(*urls)
    stalled.expire(**RESULTS)
    assert stalled.left(*urls) == urls
    assert [item["status"] for item in get(idle, f"{urls[2]}/items")] == ["cancelled", "queued"]

    for url in urls:
        stalled.cancel(url)
    stalled.expire(**RESULTS)
    assert stalled.left(*urls) == urls, "Age counts from the end, not from the request"
    stalled.age(*urls)
    stalled.expire(failed_jobs_days=7)
    assert stalled.left(*urls) == []


def test_a_schedule_keeps_its_last_run(service, client, name):
    upload(client, name, prices(60))
    body = {"forecast": {"series_id": name, **SMALL}, "interval_seconds": 3600}
    schedule = client.post("/schedules", json=body).raise_for_status().headers["Location"]
    until(lambda: get(client, schedule)["last_status"] == "succeeded")
    before = get(client, schedule)
    last = f"/forecasts/{before['last_forecast_id']}"
    run_forecast(client, series_id=name)
    service.age(last)
    service.expire(**RESULTS)
    assert get(client, schedule) == before
    client.delete(schedule)
    service.expire(**RESULTS)
    assert service.left(last) == []


def test_the_live_record_is_as_if_no_forecast_had_gone(service, client, name):
    series, names, old = prices(80), [f"{name}kept", f"{name}expired"], None
    for each in names:
        upload(client, each, series[:60])
        old = run_forecast(client, series_id=each, seed=1)
        upload(client, each, series[60:64])
        run_forecast(client, series_id=each, seed=2)

    def record(each):
        return get(client, f"/series/{each}/calibration") | {"series_id": None}

    service.age(old)
    service.expire(**RESULTS)
    assert service.left(old) == []
    assert record(names[1]) == record(names[0])
    assert record(names[1])["points"] == 4
    for each in names:
        upload(client, each, series[64:])
    assert record(names[1]) == record(names[0])
    assert record(names[1])["points"] == 20


def test_live_entries_go_only_by_their_own_setting_and_after_their_forecast(service, client, name):
    gone, recent, kept = service.forecasts(name, 3)
    upload(client, name, prices(80))
    get(client, f"/series/{name}/calibration")
    for url in (gone, kept):
        age = "UPDATE live_scores SET requested_at = '2020-04-01' WHERE forecast_id = :id"
        service.sql(age, id=id_of(url))
    for url in (gone, recent):
        client.delete(url)
    (key,) = service.sql("SELECT key FROM series WHERE id = :name", name=name)

    def entries():
        query = "SELECT '/forecasts/' || forecast_id FROM live_scores WHERE series_key = :key"
        return set(service.sql(query, key=key))

    service.expire(**RESULTS)
    with service.engine.begin() as scorer:
        scorer.execute(text(f"SELECT pg_advisory_xact_lock({SCORING_LOCK}, {key})"))
        service.expire(live_days=7)
    assert entries() == {gone, recent, kept}
    until(lambda: service.expire(live_days=7) or gone not in entries())
    assert entries() == {recent, kept}
    assert get(client, f"{kept}/actuals")[0]["rank"] is not None


def test_only_old_paths_are_dropped(service, client, name):
    recent, old = service.forecasts(name, 2)
    bands = get(client, f"{old}/bands")
    age = "UPDATE forecast_results SET computed_at = now() - :days * interval '1 day'"
    for url, days in ((old, 31), (recent, 29)):
        service.sql(f"{age} WHERE forecast_id = :id", days=days, id=id_of(url))
    service.expire()
    until(lambda: not get(client, old)["has_paths"])
    assert "VOLT_PATHS_DAYS" in problem(client.get(f"{old}/paths"), 410)
    assert get(client, f"{old}/bands") == bands
    assert len(get(client, f"{old}/actuals")) == len(get(client, f"{recent}/paths")) == 10


@pytest.mark.parametrize(
    "held",
    [
        "jobs WHERE result_url = '/forecasts/' || :id",
        "forecast_members WHERE forecast_id = CAST(:id AS uuid)",
    ],
)
def test_a_locked_forecast_is_left_whole_for_the_next_round(service, client, name, held):
    locked, free, _ = service.forecasts(name, 3)
    service.age(locked, free)
    with service.engine.begin() as holder:
        holder.execute(text(f"SELECT FROM {held} FOR UPDATE"), {"id": id_of(locked)})
        service.expire(**RESULTS)
        assert service.left(f"{locked}/paths", free) == [f"{locked}/paths"]
    service.expire(**RESULTS)
    assert service.left(locked) == []


def test_readers_get_all_or_404_while_many_workers_clear_a_backlog(
    service, client, name, monkeypatch
):
    monkeypatch.setattr(expiry, "ROWS_PER_SEARCH", 3)
    urls = service.forecasts(name, 12)
    service.age(*urls)

    def read(table):
        for url in urls[:-1]:
            while (response := client.get(f"{url}/{table}")).status_code == 200:
                assert len(response.json()) >= 10
                if all(worker.done() for worker in workers):
                    break
            assert response.status_code in (200, 404), response.text

    with ThreadPoolExecutor(8) as pool:
        workers = [pool.submit(service.expire, **RESULTS) for _ in range(4)]
        list(pool.map(read, ["bands", "paths", "actuals", "volatility"]))
        for worker in workers:
            worker.result()
    assert service.left(*urls) == urls[-1:]


@pytest.mark.parametrize("setting", RESULTS)
def test_no_job_can_expire_while_its_idempotency_key_counts(setting):
    with pytest.raises(ValidationError, match=setting):
        Settings(**{setting: LIFETIME_HOURS / 24 - 0.001})


def test_every_setting_has_a_rule():
    settings = {name for name in Settings.model_fields if name.endswith("_days")}
    assert {rule.setting for rule in RULES} == settings


def test_a_worker_expires_jobs_and_keys_by_its_environment(make_settings):
    with open_rig(make_settings) as rig:
        old, recent = rig.submit("quick"), rig.submit("quick")
        for job, days, hours in ((old, 3, 25), (recent, 1, 23)):
            rig.cancel(job)
            rig.sql(AGE, job=job, days=days)
            key = "INSERT INTO idempotency_keys VALUES ('', :key, '', '{}', now() - :age)"
            rig.sql(key, key=str(job), age=timedelta(hours=hours))
        rig.start_worker(failed_jobs_days=2)
        until(lambda: rig.job(old) is None)
        assert rig.job(recent).status == "cancelled"
        assert rig.sql("SELECT key FROM idempotency_keys") == [(str(recent),)]


def test_retention_adds_no_heavy_import_to_a_worker():
    check = "import sys, app.ops.retention.expiry; sys.exit('pandas' in sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)
