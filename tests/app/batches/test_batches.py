"""Batches over HTTP, and the parent job that follows their items."""

import csv
import io
import uuid

import pandas as pd
import pytest
from sqlalchemy import event, select

from app.batches.intake import start_item
from app.db import transaction
from app.jobs import queue, store
from app.jobs.models import Job
from tests.support.api import ended, get, prices, problem, run_forecast, upload
from tests.support.waiting import until
from tests.support.workers import open_rig

SMALL = {"horizon": 3, "n_paths": 100, "backtest_origins": 0}


def submit(client, **body):
    response = client.post("/batches", json=SMALL | body)
    assert response.status_code == 202, response.text
    return f"/batches/{response.json()['batch_id']}", response.headers["Location"]


def run_batch(client, **body):
    url, job_url = submit(client, **body)
    return url, ended(client, job_url)


def counts(client, url):
    return {status: count for status, count in get(client, url)["counts"].items() if count}


@pytest.mark.parametrize("model", ["auto", {"name": "magpie", "k": 20}])
def test_items_are_ordinary_forecasts_and_a_bad_one_fails_alone(client, name, model):
    first, short, unknown, flat, last = names = [f"{name}{n}" for n in range(5)]
    upload(client, first, prices(301))
    upload(client, short, prices(3))
    upload(client, flat, prices() * 0 + 5)
    upload(client, last, prices(300, seed=1))
    url, job = run_batch(client, series_ids=names, model=model, quantiles=[0.9, 0.1])
    assert (job["kind"], job["status"], job["progress"]) == ("batch", "succeeded", 1)
    assert job["result_url"] == url
    assert job["created_at"] <= job["started_at"] <= job["finished_at"]
    assert counts(client, url) == {"succeeded": 2, "failed": 3}
    failures = get(client, f"{url}/items", status="failed")
    assert [item["name"] for item in failures] == [short, unknown, flat]
    assert all(item["name"] in item["error"] for item in failures)

    expected, seeds = [], set()
    for item in get(client, f"{url}/items", status="succeeded"):
        own = get(client, f"/jobs/{item['job_id']}")
        assert (own["parent_id"], own["attempts"]) == (job["id"], 1)
        assert own["result_url"] == f"/forecasts/{item['forecast_id']}"
        seeds.add(seed := get(client, own["result_url"])["seed"])
        options = SMALL | {"model": model, "quantiles": [0.1, 0.9], "seed": seed}
        single = run_forecast(client, series_id=item["name"], **options)
        expected += [row | {"series_id": item["name"]} for row in get(client, f"{single}/bands")]
    assert len(seeds) == 2
    assert get(client, f"{url}/bands") == sorted(expected, key=lambda row: row["time"])


def test_a_seed_repeats_an_item_whatever_else_is_in_the_batch(client, name):
    upload(client, name, prices())
    alone, _ = run_batch(client, series_ids=[name], seed=7)
    among, _ = run_batch(client, tickers=["NOT-STORED", name], seed=7)
    assert get(client, f"{alone}/bands") == get(client, f"{among}/bands") != []


def test_dates_and_instants_share_a_table_and_a_formula_stays_text(client, name):
    hours = pd.date_range(end="2021-02-24 22:00", periods=300, freq="h", tz="UTC")
    upload(client, f"={name}", prices())
    upload(client, name, prices().set_axis(hours), kind="generic")
    url, _ = run_batch(client, series_ids=[f"={name}", name], horizon=2, model="random_walk")
    rows = list(csv.DictReader(io.StringIO(client.get(f"{url}/bands?format=csv").text)))
    assert [(row["time"], row["series_id"]) for row in rows] == [
        ("2021-02-24T00:00:00Z", f"'={name}"),
        ("2021-02-24T23:00:00Z", name),
        ("2021-02-25T00:00:00Z", f"'={name}"),
        ("2021-02-25T00:00:00Z", name),
    ]
    assert f",'={name},'={name}," in client.get(f"{url}/items?format=csv").text
    for route in ("items", "bands"):
        content = client.get(f"{url}/{route}?format=parquet").raise_for_status().content
        assert set(pd.read_parquet(io.BytesIO(content))["series_id"]) == {f"={name}", name}


def test_a_batch_with_no_success_fails(client, name):
    url, job = run_batch(client, series_ids=[name])
    assert job["status"] == "failed"
    assert name in job["error"]
    assert name in problem(client.get(f"{url}/bands"), 409)


def test_deleting_an_item_or_the_batch(client, name):
    for each in (name, f"{name}2"):
        upload(client, each, prices())
    url, job = run_batch(client, series_ids=[name, f"{name}2"])
    gone, kept = (f"/forecasts/{item['forecast_id']}" for item in get(client, f"{url}/items"))
    client.delete(gone).raise_for_status()
    assert counts(client, url) == {"succeeded": 1, "deleted": 1}
    assert {row["series_id"] for row in get(client, f"{url}/bands")} == {f"{name}2"}
    assert client.delete(url).status_code == 204
    for path in (url, kept, f"/jobs/{job['id']}"):
        problem(client.get(path), 404)


def test_progress_and_cancel(idle, name):
    url, job_url = submit(idle, series_ids=[f"{name}{n}" for n in range(4)])
    assert [job["kind"] for job in get(idle, "/jobs", limit=1)] == ["batch"]
    assert get(idle, "/batches", limit=1, status="queued") == [get(idle, url)]
    assert "still queued" in problem(idle.get(f"{url}/bands"), 409)
    idle.delete(f"/jobs/{get(idle, f'{url}/items')[0]['job_id']}").raise_for_status()
    assert get(idle, job_url)["progress"] == 0.25
    assert idle.delete(job_url).json()["status"] == "cancelled"
    assert counts(idle, url) == {"cancelled": 4}
    assert get(idle, f"{url}/bands") == []


def test_a_retried_item_keeps_its_one_forecast(idle, idle_app, name):
    upload(idle, name, prices())
    url, _ = submit(idle, series_ids=[name])
    job_id, jobs = uuid.UUID(get(idle, f"{url}/items")[0]["job_id"]), get(idle, "/jobs")
    for _ in range(2):
        with transaction(idle_app.state.engine) as session:
            start_item(session, job_id, idle_app.state.settings)
    assert [each["job_id"] for each in get(idle, "/forecasts", series_id=name)] == [str(job_id)]
    assert get(idle, "/jobs") == jobs


def test_an_item_that_is_starting_cannot_be_deleted_under_its_worker(idle, idle_app, name):
    upload(idle, name, prices())
    url, _ = submit(idle, series_ids=[name])
    job_id, engine = uuid.UUID(get(idle, f"{url}/items")[0]["job_id"]), idle_app.state.engine
    deletable = select(Job.id).filter_by(id=job_id).with_for_update(skip_locked=True)
    found = []

    def look(*_):
        with transaction(engine) as other:
            found.append(other.scalar(deletable))

    with transaction(engine) as session:
        event.listen(session, "before_flush", look, once=True)
        start_item(session, job_id, idle_app.state.settings)
    assert found == [None]


def test_the_largest_batch_takes_a_handful_of_statements(idle, idle_app, name):
    statements = []

    def record(connection, cursor, statement, *rest):
        statements.append(statement)

    event.listen(idle_app.state.engine, "before_cursor_execute", record)
    try:
        url, _ = submit(idle, series_ids=[f"{name}{n}" for n in range(1000)])
    finally:
        event.remove(idle_app.state.engine, "before_cursor_execute", record)
    assert len(statements) < 10
    assert counts(idle, url) == {"queued": 1000}
    idle.delete(url).raise_for_status()


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ({"series_ids": []}, "at least one series"),
        ({"tickers": ["A"]}, "'A' is named twice"),
        ({"series_ids": [f"S{n}" for n in range(1001)]}, "at most 1000"),
        ({"tickers": [f"S{n}" for n in range(1000)]}, "number of series is 1,001"),
        ({"horizon": 10_000, "n_paths": 100_000}, "horizon x n_paths is"),
        (
            {"tickers": list("BCDEFGHIJKLMNOPQRSTUVWXYZab"), "horizon": 100, "n_paths": 100_000},
            "split",
        ),
        ({"model": "matern", "lookback": 100_000}, "fits at most"),
        ({"as_of": "soon"}, "as_of: 'soon'"),
        ({"ticker": "B"}, "Unknown field"),
    ],
)
def test_a_bad_batch_is_refused_before_anything_is_queued(idle, body, words):
    before = idle.get("/jobs").headers["X-Total-Count"]
    assert words in problem(idle.post("/batches", json=SMALL | {"series_ids": ["A"]} | body), 422)
    assert idle.get("/jobs").headers["X-Total-Count"] == before


def test_two_workers_share_the_items_and_the_parent_follows_them(make_settings):
    with open_rig(make_settings) as rig:
        with transaction(rig.engine) as session:
            parent = store.create_job(session, "batch", "/results/1", priority=None)
            held = store.create_children(session, parent, "gated", 2)
        with transaction(rig.engine) as session:
            rest = store.create_children(session, parent, "quick", 98)
        queue.enqueue_all(rig.redis, held + rest)
        for _ in range(2):
            rig.start_worker()
        until(lambda: all(rig.job(each).status == "running" for each in held))
        assert (rig.job(parent.id).status, rig.job(parent.id).progress) == ("running", 0)
        rig.open_gate(held[0])
        until(lambda: rig.job(parent.id).progress == 0.99)
        rig.open_gate(held[1])
        assert (rig.ended(parent.id).status, rig.job(parent.id).attempts) == ("succeeded", 0)
        assert len({rig.result(each).pid for each in held + rest}) == 2


def test_filters_of_a_batch_and_of_a_joint_forecast(client, name):
    ids = [f"{name}{seed}" for seed in range(2)]
    for seed, each in enumerate(ids):
        upload(client, each, prices(seed=seed))
    body = {"series_ids": ids, "horizon": 3, "backtest_origins": 0}
    (batch, _), joint = run_batch(client, **body), run_forecast(client, **body)
    for url in (f"{batch}/bands", f"{joint}/bands", f"{joint}/paths"):
        (wanted,) = [r for r in get(client, url) if (r["series_id"], r["step"]) == (ids[1], 2)]
        for key in ("series", "series_id"):
            (row,) = get(client, url, step=2, **{key: ids[1]})
            assert row | {"series_id": ids[1]} == wanted
    assert [row["name"] for row in get(client, f"{batch}/items", series_id=ids[1])] == ids[1:]
    assert "no bands of 'none'" in problem(client.get(f"{batch}/bands?series_id=none"), 404)
