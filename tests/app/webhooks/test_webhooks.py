import base64
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest
from sqlalchemy import text
from standardwebhooks import Webhook

from app.api import create_app
from app.ops.logs.redaction import Redactor
from app.settings import Settings
from app.webhooks import sending
from app.webhooks.hosts import refusal
from tests.support.api import get, post_rows, prices, problem, serve, upload
from tests.support.services import run_worker
from tests.support.waiting import until
from worker.chores.periodic import fire_schedules, review_runs, send_webhooks

SECRET = "whsec_" + base64.b64encode(bytes(range(32))).decode()
QUICK = {"horizon": 3, "model": "random_walk", "backtest_origins": 0}


@contextmanager
def receiver():
    """Keeps each message, and answers with the next of `answers`. None is no answer."""
    own = SimpleNamespace(got=[], answers=[], location="/")
    closing = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            own.got.append((self.rfile.read(int(self.headers["Content-Length"])), self.headers))
            if (status := own.answers.pop(0) if own.answers else 204) is None:
                closing.wait()
                return
            self.send_response(status)
            self.send_header("Location", own.location)
            self.end_headers()

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        own.host = f"127.0.0.1:{server.server_port}"
        own.url = f"http://{own.host}/hook"
        try:
            yield own
        finally:
            closing.set()
            server.shutdown()


class Service:
    """An API with no worker, a receiver that is allowed, and one that is not."""

    def __init__(self, app, client, allowed, other):
        self.engine, self.redis, self.settings = (
            app.state.engine,
            app.state.redis,
            app.state.settings,
        )
        self.client, self.allowed, self.other = client, allowed, other

    def sql(self, statement):
        with self.engine.begin() as connection:
            connection.execute(text(statement))

    def post(self, request=None, **webhook):
        webhook = {"url": self.allowed.url, "secret": SECRET} | webhook
        request = request or {"forecast": {"series_id": "S"} | QUICK}
        body = request | {"interval_seconds": 3600, "webhook": webhook}
        return self.client.post("/schedules", json=body)

    def failed_run(self):
        """The URL of a schedule with one message in its outbox."""
        url = self.post(events=["failure"]).raise_for_status().headers["Location"]
        fire_schedules(self.engine, self.redis, self.settings)
        review_runs(self.engine)
        assert get(self.client, f"{url}/deliveries") == []
        self.sql("UPDATE jobs SET status = 'failed', error = 'The provider is down.'")
        review_runs(self.engine)
        return url

    def send(self, url, settings=None):
        """The one delivery, after a round in which it is due."""
        self.sql("UPDATE webhook_deliveries SET next_attempt_at = now() WHERE status = 'pending'")
        send_webhooks(self.engine, settings or self.settings)
        (delivery,) = get(self.client, f"{url}/deliveries")
        return delivery

    def heard(self, event):
        messages = [Webhook(SECRET).verify(body, dict(head)) for body, head in self.allowed.got]
        return [message["data"] for message in messages if message["type"] == event]


@pytest.fixture(scope="module")
def shared(make_settings):
    with (
        receiver() as allowed,
        receiver() as other,
        make_settings(webhook_hosts=allowed.host) as settings,
        serve(app := create_app(settings)) as client,
    ):
        upload(client, "S", prices(60))
        yield Service(app, client, allowed, other)


@pytest.fixture
def service(shared):
    shared.sql("DELETE FROM schedules; DELETE FROM jobs")
    shared.allowed.got, shared.allowed.answers = [], []
    yield shared
    assert shared.other.got == []


def test_a_message_is_signed_retried_recorded_and_delivered_once(service):
    service.allowed.answers = [503, 500]
    url = service.failed_run()
    send_webhooks(service.engine, service.settings)
    send_webhooks(service.engine, service.settings)
    assert len(service.allowed.got) == 1, "The second attempt has to wait"
    delivery = [service.send(url) for _ in range(3)][-1]
    assert (delivery["status"], delivery["next_attempt_at"]) == ("delivered", None)
    assert [attempt["status_code"] for attempt in delivery["attempts"]] == [503, 500, 204]
    assert service.heard("failure") == [delivery["body"]["data"]] * 3
    assert delivery["body"]["data"]["error"] == "The provider is down."
    assert {head["webhook-id"] for _, head in service.allowed.got} == {delivery["id"]}
    metrics = service.client.get("/metrics").text
    assert 'volt_webhook_attempts_total{event="failure",outcome="delivered"} 0' not in metrics
    assert "volt_pending_webhooks 0.0" in metrics


@pytest.mark.parametrize("answers", [[410], [500] * (len(sending.RETRY_SECONDS) + 1)])
def test_it_gives_up(service, answers):
    service.allowed.answers = list(answers)
    url = service.failed_run()
    statuses = [service.send(url)["status"] for _ in range(len(answers) + 1)]
    assert statuses == ["pending"] * (len(answers) - 1) + ["failed"] * 2
    assert len(service.allowed.got) == len(answers)


def test_a_silent_receiver_times_out(service, monkeypatch):
    monkeypatch.setattr(sending, "TIMEOUT_SECONDS", 0.5)
    service.allowed.answers = [None]
    assert "did not answer" in service.send(service.failed_run())["attempts"][0]["error"]


def test_only_listed_hosts_hear_anything(service):
    assert "VOLT_WEBHOOK_HOSTS" in problem(service.post(url=service.other.url), 422)
    disguised = f"http://{service.allowed.host}@{service.other.host}/"
    assert "user and password" in problem(service.post(url=disguised), 422)
    assert refusal(Settings(), service.allowed.url)
    assert refusal(Settings(webhook_hosts="127.0.0.1"), service.allowed.url)

    url = service.failed_run()
    delisted = service.settings.model_copy(update={"webhook_hosts": ""})
    assert "VOLT_WEBHOOK_HOSTS" in service.send(url, delisted)["attempts"][0]["error"]
    assert service.allowed.got == []
    service.allowed.answers, service.allowed.location = [307], service.other.url
    assert "Redirects are not followed" in service.send(url)["attempts"][1]["error"]
    service.client.patch(url, json={"webhook": None}).raise_for_status()
    assert (service.send(url)["status"], len(service.allowed.got)) == ("failed", 1)


def test_the_secret_is_never_shown(service):
    created = service.post().raise_for_status()
    changed = service.client.patch(created.headers["Location"], json={"paused": True})
    assert changed.json()["webhook"]["url"] == service.allowed.url
    weak = service.post(secret=SECRET[:26])
    assert "24 to 64" in problem(weak, 422)
    answers = (created, changed, weak, service.client.get("/schedules?format=csv"))
    texts = [*(answer.text for answer in answers), Redactor(service.settings)(f"sent {SECRET}")]
    assert not any(SECRET[6:26] in each for each in texts)


def test_a_scheduled_tag_tells_of_each_breach_failure_and_stale_series_once(service):
    client = service.client
    upload(client, "short", prices(1))
    for name in ("S", "short"):
        client.patch(f"/series/{name}", json={"tags": ["book"]}).raise_for_status()
    # Left in the outbox before the worker starts, as by one that has stopped.
    waiting = service.failed_run()
    created = service.post({"batch": {"tag": "book"} | QUICK}).raise_for_status()
    url, own = created.headers["Location"], {"schedule_id": created.json()["id"]}

    with run_worker(service.settings, VOLT_WEBHOOK_HOSTS=service.allowed.host):
        (stale,) = until(lambda: service.heard("stale"))
        assert (stale["series_id"], stale["last_time"]) == ("S", "2020-03-24")
        until(lambda: get(client, f"{waiting}/deliveries", status="delivered"))
        service.sql("UPDATE schedules SET next_run_at = now() WHERE batch IS NOT NULL")
        until(lambda: len(service.heard("failure")) == 3)
        band = get(client, "/series/S/forecasts/latest/bands", **own)[0]
        for value in (band["p95"] + 1, band["p50"], band["p95"] + 2):
            post_rows(client, "S", [band["time"]], [value]).raise_for_status()
            until(lambda: service.heard("breach"))
            found = get(client, "/breaches", series_id="S", **own)
        until(lambda: not get(client, f"{url}/deliveries", status="pending"))

    assert [row["excess"] for row in found] == [pytest.approx(2)]
    assert [row["excess"] for row in service.heard("breach")] == [pytest.approx(1)]
    assert service.heard("stale") == [stale]
    assert [item["series_id"] for item in service.heard("failure")[-1]["items"]] == ["short"]
