import io
import pickle
import socket
import sys
import time
import traceback
from email.utils import formatdate
from types import SimpleNamespace

import httpx
import pytest

import volt_client
from tests.support.api import prices
from tests.support.proxy import CUT_REPLY, LOSE_REPLY, count, run_proxy
from volt_client import Client, _transport

KEY = "volt-test-key-71c2"
JOBS = ("GET", "/jobs")
NOW = 1_700_000_000


@pytest.fixture
def pauses(monkeypatch):
    """Those that the client would have slept."""
    asked = []
    clock = SimpleNamespace(sleep=asked.append, monotonic=time.monotonic, time=lambda: NOW)
    monkeypatch.setattr(_transport, "time", clock)
    # On a loaded machine, the answer to a short wait can be seconds late.
    monkeypatch.setattr(_transport, "GRACE", 90)
    return asked


@pytest.fixture
def proxy(idle):
    with run_proxy(idle) as proxy:
        yield proxy


@pytest.fixture
def volt(proxy, pauses):
    with Client(proxy.url, api_key=KEY) as client:
        yield client


@pytest.mark.parametrize(
    ("method", "route"),
    [("forecast", "/forecasts"), ("batch", "/batches"), ("backtest", "/backtests")],
)
def test_lost_replies_make_exactly_one_job_and_one_series(volt, proxy, idle, method, route):
    jobs, series = count(idle, "/jobs"), count(idle, "/series")
    proxy.faults["POST", "/series"] = [LOSE_REPLY]
    proxy.faults["POST", route] = [LOSE_REPLY, httpx.Response(502), CUT_REPLY]
    handle = getattr(volt, method)(prices().rename(method), 5)
    assert [seen for seen, _ in proxy.seen] == [("POST", "/series")] * 2 + [("POST", route)] * 4
    assert (count(idle, "/jobs"), count(idle, "/series")) == (jobs + 1, series + 1)
    assert idle.get("/jobs").json()[0]["id"] == handle.job_id


def test_lost_replies_make_one_schedule_and_one_file_series(volt, proxy, idle, tmp_path):
    prices().rename_axis("date").rename("close").to_csv(tmp_path / "a.csv")
    before = count(idle, "/schedules")
    proxy.faults = {("POST", "/series"): [LOSE_REPLY], ("POST", "/schedules"): [LOSE_REPLY]}
    stored = volt.upload(tmp_path / "a.csv", "from a file")
    body = {"forecast": {"series_id": stored, "horizon": 5}, "cron": "0 0 * * *"}
    volt.request("POST", "/schedules", json=body)
    assert count(idle, "/schedules") == before + 1


def test_only_a_key_of_your_own_joins_two_calls(volt):
    assert len({volt.forecast(prices(), 5).id for _ in range(2)}) == 2
    assert len({volt.forecast(prices(), 5, idempotency_key="nightly").id for _ in range(2)}) == 1


def test_a_delete_whose_reply_is_lost_succeeds(volt, proxy):
    forecast = volt.forecast(prices(), 5)
    proxy.faults["DELETE", f"/forecasts/{forecast.id}"] = [LOSE_REPLY]
    forecast.delete()
    with pytest.raises(volt_client.NotFoundError):
        forecast.delete()


def test_pauses_double_until_the_retries_run_out(volt, proxy, pauses):
    proxy.faults[JOBS] = [httpx.Response(status, text="<html>") for status in (502, 503, 504) * 3]
    with pytest.raises(volt_client.ServerError, match="504 Gateway Timeout"):
        volt.request(*JOBS)
    assert len(proxy.seen) == 6
    for pause, most in zip(pauses, [0.5, 1, 2, 4, 8], strict=True):
        assert most / 2 <= pause <= most


def test_retry_after_is_obeyed_or_else_reported(volt, proxy, pauses):
    asked = ["7", formatdate(NOW + 55, usegmt=True), "soon", "3600"]
    proxy.faults[JOBS] = [httpx.Response(429, headers={"Retry-After": each}) for each in asked]
    with pytest.raises(volt_client.RateLimitError) as caught:
        volt.request(*JOBS)
    assert pauses[:2] == [7, 55]
    assert 1 <= pauses[2] <= 2
    assert pickle.loads(pickle.dumps(caught.value)).retry_after == 3600


@pytest.mark.parametrize(
    ("reply", "error", "words"),
    [
        (httpx.Response(500, json={"detail": "It broke."}), volt_client.ServerError, "It broke."),
        (httpx.Response(401, json={"detail": f"No {KEY}"}), volt_client.AccessError, "API key"),
        (httpx.Response(308, headers={"Location": "/new"}), volt_client.ApiError, "points: /new"),
        (httpx.Response(200, text="<html>"), volt_client.VoltError, "not answer with JSON"),
    ],
)
def test_other_failures_are_not_retried(volt, proxy, reply, error, words):
    proxy.faults[JOBS] = [reply]
    with pytest.raises(error, match=words) as caught:
        volt.request(*JOBS)
    assert len(proxy.seen) == 1
    assert KEY not in repr(caught.value) + "".join(traceback.format_exception(caught.value))


def test_a_service_that_is_down(pauses):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unheard.getsockname()[1]}"
        with pytest.raises(volt_client.UnreachableError, match=f"{url}.*volt serve"):
            Client(url, retries=2).request(*JOBS)
    assert len(pauses) == 2


def test_the_environment_names_the_service_and_the_key(proxy, monkeypatch):
    monkeypatch.setenv("VOLT_URL", f"{proxy.url}/")
    Client().request(*JOBS)
    monkeypatch.setenv("VOLT_API_KEY", f"{KEY}\n")
    Client().request(*JOBS)
    assert [headers["Authorization"] for _, headers in proxy.seen] == [None, f"Bearer {KEY}"]
    assert repr(Client()) == f"Client({proxy.url!r})"


def test_a_misplaced_key_is_neither_shown_nor_sent(volt, proxy):
    for url, key in [(proxy.url, f"{KEY}\nx"), (KEY, None), (f"http://me:{KEY}@127.0.0.1", None)]:
        with pytest.raises(ValueError) as caught:
            Client(url, api_key=key)
        assert KEY not in "".join(traceback.format_exception(caught.value))
    with pytest.raises(ValueError, match="not a URL"):
        volt.request("GET", f"{proxy.url}/jobs")
    assert proxy.seen == []


def test_a_query_in_the_path_is_not_silently_replaced(volt, proxy):
    with pytest.raises(ValueError, match="whole query"):
        volt.request("GET", "/series?kind=fx", params={"limit": 1})
    assert proxy.seen == []


def test_a_timeout_leaves_the_job_and_a_cancel_ends_it(volt, proxy):
    forecast = volt.forecast(prices(), 5)
    with pytest.raises(volt_client.WaitTimeoutError, match=r"still queued after 0\.3 s"):
        forecast.wait(timeout=0.3)
    assert sum(route[1].startswith("/jobs") for route, _ in proxy.seen) <= 2
    assert forecast.status() == "queued"
    assert forecast.cancel()
    with pytest.raises(volt_client.JobCancelledError):
        forecast.bands()


def test_retries_stop_at_the_timeout_of_a_wait(volt, proxy, pauses):
    forecast = volt.forecast(prices(), 5)
    down = httpx.Response(503, headers={"Retry-After": "30"})
    proxy.faults["GET", f"/jobs/{forecast.job_id}"] = [down]
    with pytest.raises(volt_client.ServerError):
        forecast.wait(timeout=10)
    assert pauses == []


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_only_on_a_terminal(volt, proxy, monkeypatch, terminal):
    class Screen(io.StringIO):
        def isatty(self):
            return terminal

    forecast = volt.forecast(prices(), 5)
    proxy.faults["GET", f"/jobs/{forecast.job_id}"] = [
        httpx.Response(200, json={"status": status, "progress": 0.4, "error": "It diverged."})
        for status in ("running", "failed")
    ]
    monkeypatch.setattr(sys, "stderr", screen := Screen())
    with pytest.raises(volt_client.JobFailedError, match="It diverged"):
        forecast.wait()
    assert ("Forecast:  40%" in screen.getvalue()) if terminal else screen.getvalue() == ""
