"""The class, the key and the turn that a request's job is given."""

import pytest

from app.api import create_app
from tests.support.api import prices, problem, serve, upload
from tests.support.keys import bearer, make_key
from tests.support.workers import open_rig
from worker.chores.periodic import fire_schedules

FORECAST = {"series_id": "A", "horizon": 20}
BATCH = {"series_ids": list("ABCDEF"), "horizon": 20}


@pytest.fixture(scope="module")
def running(make_settings):
    with open_rig(make_settings, max_queued_jobs=6) as rig:
        keys = [bearer(make_key(rig.settings)) for _ in range(2)]
        with serve(create_app(rig.settings)) as client:
            client.headers.update(keys[0])
            for name in "ABCDEF":
                upload(client, name, prices(1000))
            yield rig, client, keys[1]


@pytest.fixture
def service(running):
    running[0].sql("DELETE FROM jobs")
    return running


@pytest.mark.parametrize(
    ("route", "body", "priority"),
    [
        ("/forecasts", FORECAST, "interactive"),
        ("/forecasts", FORECAST | {"n_paths": 100_000, "horizon": 100}, "background"),
        ("/forecasts", FORECAST | {"backtest_origins": 200}, "background"),
        ("/forecasts", BATCH | {"horizon": 100}, "background"),
        ("/backtests", {"series_ids": ["A"], "horizon": 5, "origins": 10}, "interactive"),
        ("/backtests", BATCH | {"origins": 100, "stride": 1}, "background"),
    ],
)
def test_work_is_classed_by_its_cost(service, route, body, priority):
    rig, client, _ = service
    models = {"models": ["auto"]} if route == "/backtests" else {}
    client.post(route, json=body | models).raise_for_status()
    assert rig.sql("SELECT priority FROM jobs") == [(priority,)]


def test_a_flood_leaves_another_key_its_share_of_the_limit(service):
    _, client, other = service
    client.post("/batches", json=BATCH).raise_for_status()
    problem(client.post("/forecasts", json=FORECAST), 429)
    answers = [client.post("/forecasts", json=FORECAST, headers=other) for _ in range(4)]
    assert [answer.status_code for answer in answers] == [202, 202, 202, 429]


def test_a_single_job_does_not_wait_for_the_whole_of_its_keys_batch(service):
    rig, client, _ = service
    large = {"n_paths": 100_000, "horizon": 100}
    client.post("/batches", json=large | {"series_ids": list("ABCDE")}).raise_for_status()
    client.post("/forecasts", json=FORECAST | large).raise_for_status()
    order = rig.sql("SELECT kind FROM jobs WHERE priority = 'background' ORDER BY turn")
    assert order.index(("forecast",)) in (1, 2)


def test_a_schedules_jobs_count_for_the_key_that_made_it(service):
    rig, client, other = service
    body = {"forecast": FORECAST, "interval_seconds": 3600}
    client.post("/schedules", json=body, headers=other).raise_for_status()
    fire_schedules(rig.engine, rig.redis, rig.settings)
    client.post("/forecasts", json=FORECAST, headers=other).raise_for_status()
    client.post("/forecasts", json=FORECAST).raise_for_status()
    scheduled, same, different = rig.sql("SELECT caller FROM jobs ORDER BY created_at")
    assert scheduled == same != different
