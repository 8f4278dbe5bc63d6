import json
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta

import pytest
from sqlalchemy import text

from app.api import create_app
from app.db import transaction
from app.schedules import firing
from tests.support.api import get, prices, problem, run_forecast, serve, upload
from tests.support.providers import KEY, run_stand_in
from tests.support.services import run_worker
from tests.support.waiting import until
from worker.chores.periodic import fire_schedules


class Service:
    """An API with no worker, so that a test decides when schedules fire."""

    def __init__(self, app, client):
        self.engine, self.redis, self.client = app.state.engine, app.state.redis, client
        self.settings = app.state.settings

    def sql(self, statement):
        with self.engine.begin() as connection:
            connection.execute(text(statement))

    def post(self, **body):
        forecast = {"series_id": "S", "horizon": 5, "model": {"name": "magpie", "k": 20}}
        return self.client.post("/schedules", json={"forecast": forecast} | body)

    def create(self, **body):
        return self.post(**body).raise_for_status().headers["Location"]

    def patch(self, url, **body):
        return self.client.patch(url, json=body).raise_for_status().json()

    def fire(self):
        """How many forecasts there are after a round."""
        fire_schedules(self.engine, self.redis, self.settings)
        return len(get(self.client, "/forecasts"))

    def wait(self, hours):
        self.sql(f"UPDATE schedules SET next_run_at = next_run_at - interval '{hours} hours'")

    def end_jobs(self):
        self.sql("UPDATE jobs SET status = 'failed', error = 'The provider is down.'")


@pytest.fixture(scope="module")
def shared(make_settings):
    with make_settings() as settings:
        app = create_app(settings)
        with serve(app) as client:
            yield Service(app, client)


@pytest.fixture
def service(shared):
    shared.sql("DELETE FROM schedules; DELETE FROM jobs")
    upload(shared.client, "S", prices(60))
    return shared


def due(schedule):
    return datetime.fromisoformat(schedule["next_run_at"])


def test_create_change_pause_and_delete(service):
    url = service.create(cron="0 9 1 1 *", timezone="Asia/Tokyo")
    created = get(service.client, url)
    assert get(service.client, "/schedules") == [created]
    assert f"{due(created):%m-%d %H:%M%z}" == "01-01 00:00+0000"
    assert get(service.client, "/jobs") == []
    assert service.fire() == 0

    request = {"series_id": "S", "horizon": 7}
    assert service.patch(url, forecast=request) == created | {"forecast": request}
    assert service.patch(url, paused=True)["next_run_at"] is None
    changed = service.patch(url, interval_seconds=3600)
    assert (changed["cron"], changed["paused"]) == (None, True)
    assert service.fire() == 0
    service.patch(url, paused=False)
    assert service.fire() == 1

    made = get(service.client, f"/forecasts/{get(service.client, url)['last_forecast_id']}")
    assert made["horizon"] == 7
    assert service.client.delete(url).status_code == 204
    assert "no schedule" in problem(service.client.get(url), 404)
    assert service.fire() == 1


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        ({}, 422, "Send cron or interval_seconds"),
        ({"cron": "@daily", "interval_seconds": 60}, 422, "not both"),
        ({"interval_seconds": 0}, 422, "interval_seconds"),
        *(
            ({"cron": cron}, 422, "not a cron expression")
            for cron in ("", "61 * * * *", "* * * * * *", "R * * * *", "@reboot", "\0 * * * *")
        ),
        ({"cron": "0 0 31 2 *"}, 422, "never due"),
        ({"cron": "@daily", "timezone": "New York"}, 422, "IANA"),
        *(
            ({"cron": "@daily", "forecast": {"series_id": "S", "horizon": 5} | more}, status, words)
            for more, status, words in [
                ({"series_id": "T"}, 404, "no stored series"),
                ({"horizon": 0}, 422, "forecast.horizon"),
                ({"as_of": "2020-03-01"}, 422, "as_of"),
            ]
        ),
    ],
)
def test_a_bad_schedule_is_refused(service, body, status, words):
    assert words in problem(service.post(**body), status)
    assert get(service.client, "/schedules") == []


def test_concurrent_workers_fire_each_due_time_once(service):
    urls = [service.create(interval_seconds=3600) for _ in range(5)]
    start = threading.Barrier(6)

    def work(_):
        start.wait()
        fire_schedules(service.engine, service.redis, service.settings)

    for hour in (1, 2, 3):
        with ThreadPoolExecutor(6) as pool:
            list(pool.map(work, range(6)))
        assert len(get(service.client, "/forecasts")) == 5 * hour
        assert len({get(service.client, url)["last_forecast_id"] for url in urls}) == 5
        service.end_jobs()
        assert service.fire() == 5 * hour
        service.wait(hours=1)


def test_a_worker_that_dies_while_firing_leaves_the_run_to_another(service):
    service.create(interval_seconds=3600)
    with transaction(service.engine) as session:
        firing.fire(session, firing.claim_due(session), service.settings)
        session.flush()
        assert service.fire() == 0
        session.rollback()
    assert service.fire() == 1


def test_missed_runs_collapse_and_wait_for_the_last_forecast(service):
    url = service.create(interval_seconds=3600)
    first = due(get(service.client, url))
    assert service.fire() == 1
    service.wait(hours=100)
    assert service.fire() == 1
    service.end_jobs()
    assert get(service.client, url)["last_error"] == "The provider is down."
    assert service.fire() == 2
    service.end_jobs()
    assert service.fire() == 2
    assert due(get(service.client, url)) == first + timedelta(hours=1)


def test_a_refusal_is_recorded_and_the_schedule_goes_on(service):
    url = service.create(interval_seconds=3600)
    service.client.delete("/series/S")
    assert service.fire() == 0
    schedule = get(service.client, url)
    assert schedule["last_status"] == "failed"
    assert "no stored series 'S'" in schedule["last_error"]

    upload(service.client, "S", prices(60))
    service.wait(hours=1)
    assert service.fire() == 1
    schedule = get(service.client, url)
    assert (schedule["last_status"], schedule["last_error"]) == ("queued", None)
    service.client.delete(f"/forecasts/{schedule['last_forecast_id']}").raise_for_status()
    service.wait(hours=1)
    assert service.fire() == 1


@pytest.fixture
def fetching(make_settings, monkeypatch):
    """A service and a real worker whose only provider is a stand-in for Tiingo."""
    monkeypatch.setenv("VOLT_TIINGO_API_KEY", KEY)
    with (
        run_stand_in() as stand_in,
        make_settings(providers="tiingo", provider_urls=stand_in.urls) as settings,
    ):
        variables = {"VOLT_PROVIDERS": "tiingo", "VOLT_PROVIDER_URLS": json.dumps(stand_in.urls)}
        app = create_app(settings)
        with serve(app) as client, run_worker(settings, **variables, no_proxy="127.0.0.1"):
            yield Service(app, client), stand_in


def test_a_real_worker_keeps_a_ticker_current_through_a_split(fetching):
    service, stand_in = fetching
    client, closes = service.client, prices(280)["2020-09-08":"2020-11-20"]
    request = {"ticker": "ACME", "horizon": 5, "model": "random_walk", "backtest_origins": 0}
    stand_in.closes["ACME"] = closes[:-5]
    url = service.create(forecast=request, interval_seconds=3600)

    def finished(origin):
        found = get(client, "/forecasts", status="succeeded")
        assert get(client, url)["last_error"] is None
        return next((each["id"] for each in found if each["origin"] == origin), None)

    def make_stale():
        service.sql("""UPDATE series SET fetch_state = '{"stale_at": "2000-01-01T00:00Z"}'""")

    first = until(lambda: finished("2020-11-13"), seconds=120)
    stand_in.closes["ACME"] = closes[:-2] / 2
    make_stale()
    service.wait(hours=1)
    until(lambda: finished("2020-11-18"))
    rows = get(client, f"/forecasts/{first}/actuals")
    assert [row["outcome"] for row in rows[:3]] == pytest.approx(list(closes[-5:-2]))
    assert {row["adjustment"] for row in rows} == {2}
    assert get(client, "/series/ACME/calibration")["points"] == 3

    # These outcomes are stored only after the request, but they were public before it.
    stand_in.closes["ACME"] = closes / 2
    make_stale()
    replay = run_forecast(client, **request, as_of="2020-11-19")
    step = get(client, f"{replay}/actuals")[0]
    assert (step["outcome"], step["live"]) == (pytest.approx(closes.iloc[-1] / 2), False)
