"""Rate, queue depth, nesting and turns."""

import asyncio
import json
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from fastapi.responses import StreamingResponse
from hypothesis import given
from hypothesis import strategies as st

from app.api import create_app
from app.http.limits import bodies, lanes
from tests.support.api import get, prices, problem, serve, submit, upload
from tests.support.fuzzing import fuzzing
from tests.support.keys import bearer, make_key
from tests.support.waiting import until
from volt_core.errors import DataError
from volt_core.reading import json_shape

JSON = {"Content-Type": "application/json"}


@pytest.fixture(scope="module")
def settings(make_settings):
    with make_settings() as settings:
        yield settings


@pytest.fixture(scope="module")
def client(settings):
    with serve(create_app(settings)) as client:
        upload(client, "A", prices(60))
        yield client


def start_request(client, head):
    connection = socket.create_connection(("127.0.0.1", client.base_url.port), timeout=90)
    connection.sendall(f"{head}\r\nHost: localhost\r\n\r\n".encode())
    return connection


def test_each_key_has_its_own_rate_and_health_checks_have_none(make_settings):
    with make_settings(rate_limit=0.3) as settings:
        eager, calm = bearer(make_key(settings)), bearer(make_key(settings))
        with serve(create_app(settings)) as client:
            assert all(client.get("/series", headers=eager).is_success for _ in range(3))
            until(lambda: client.get("/series", headers=eager).status_code == 429)
            refused = until(lambda: (r := client.get("/series", headers=eager)).is_error and r)
            assert "VOLT_RATE_LIMIT" in problem(refused, 429)
            assert client.get("/series", headers=calm).is_success
            assert all(client.get("/healthz").is_success for _ in range(5))
            time.sleep(int(refused.headers["Retry-After"]))
            assert client.get("/series", headers=eager).is_success


def test_a_full_queue_refuses_new_work_but_not_a_repeat(make_settings):
    with make_settings(max_queued_jobs=3) as settings, serve(create_app(settings)) as client:
        upload(client, "A", prices())
        body, once = {"series_ids": ["A", "B", "C"], "horizon": 5}, {"Idempotency-Key": "first"}
        batch = client.post("/batches", json=body, headers=once)
        for route in ("/forecasts", "/batches", "/backtests"):
            refused = client.post(route, json=body)
            assert "3 jobs are queued" in problem(refused, 429)
            assert refused.headers["Retry-After"]
        assert client.post("/batches", json=body, headers=once).json() == batch.json()
        assert len(get(client, "/jobs")) == 1
        client.delete(batch.headers["Location"])
        submit(client, series_id="A")


def test_by_default_a_crowd_from_one_address_is_served(client):
    names = [f"S{number}" for number in range(1000)]
    for _ in range(3):
        client.post("/batches", json={"series_ids": names, "horizon": 5}).raise_for_status()
    _, job = submit(client, series_id="A")

    async def crowd():
        options = {"timeout": 180, "trust_env": False, "limits": httpx.Limits()}
        async with httpx.AsyncClient(base_url=client.base_url, **options) as http:
            polls = asyncio.gather(*(http.get(f"{job}?wait=60") for _ in range(200)))
            reads = [http.get("/series/A/observations") for _ in range(50)]
            body = {"series_id": "A", "horizon": 5, "backtest_origins": 0}
            answers = await asyncio.gather(
                *reads, *(http.post("/forecasts", json=body) for _ in range(20))
            )
            await http.delete(job)
            return [*answers, *await polls]

    assert {answer.status_code for answer in asyncio.run(crowd())} == {200, 202}


@pytest.mark.parametrize("route", ["/forecasts", "/series", "/schedules"])
@pytest.mark.parametrize("depth", [33, 900, 200_000])
def test_deep_json_is_refused(client, route, depth):
    body = '{"model":' + "[" * (depth - 1) + "]" * (depth - 1) + "}"
    assert "32 levels" in problem(client.post(route, content=body, headers=JSON), 422)


TEXT = st.text('[]{}",:\\a')


@fuzzing(60)
@given(st.recursive(TEXT, lambda inner: st.lists(inner) | st.dictionaries(TEXT, inner)))
def test_depth_is_measured_as_a_parser_sees_it(document):
    def depth(value):
        inside = value.values() if isinstance(value, dict) else value
        return 0 if isinstance(value, str) else 1 + max(map(depth, inside), default=0)

    for _ in range(json_shape.MAX_DEPTH - depth(document)):
        document = [document]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(json_shape, "_CHUNK_BYTES", 7)
        json_shape.check_json(json.dumps(document).encode())
        with pytest.raises(DataError, match="nested"):
            json_shape.check_json(json.dumps([document]).encode())


def test_a_large_body_is_refused_before_it_is_sent(client):
    with start_request(client, f"POST /series HTTP/1.1\r\nContent-Length: {2**40}") as connection:
        assert connection.recv(100).startswith(b"HTTP/1.1 413")


def test_slow_senders_hold_no_turn_and_are_dropped(client, monkeypatch):
    head = "POST /series HTTP/1.1\r\nContent-Type: application/json\r\nContent-Length: 9"
    with start_request(client, head), start_request(client, head):
        started = time.monotonic()
        upload(client, "B", prices(5))
        assert time.monotonic() - started < bodies.STALL_SECONDS
    monkeypatch.setattr(bodies, "STALL_SECONDS", 0.1)
    with start_request(client, head) as connection:
        assert connection.recv(100).startswith(b"HTTP/1.1 408")


def test_room_for_bodies_is_bounded_and_given_back(settings, monkeypatch):
    monkeypatch.setattr(bodies, "LARGEST_BODIES_HELD", 1)
    small = settings.model_copy(update={"max_body_bytes": 2**20})
    with serve(create_app(small)) as client:

        def status():
            return client.post("/series", content=b" " * 600_000, headers=JSON).status_code

        def refused_beside_another():
            with start_request(client, "POST /series HTTP/1.1\r\nContent-Length: 999999") as other:
                other.sendall(b" " * 600_000)
                time.sleep(0.2)
                return status() == 429

        until(refused_beside_another)
        until(lambda: status() == 422)


def test_a_full_lane_refuses_at_once_and_holds_up_no_other(settings, monkeypatch):
    monkeypatch.setattr(lanes, "MAX_WAITING", 1)
    app, running, go = create_app(settings), [], threading.Event()

    def slow():
        running.append(1)
        go.wait(90)

    app.get("/forecasts/slow/paths", dependencies=[lanes.PATHS])(slow)
    app.router.routes.insert(0, app.router.routes.pop())
    with serve(app) as client, ThreadPoolExecutor(4) as pool:
        try:
            asked = [pool.submit(client.get, "/forecasts/slow/paths") for _ in range(4)]
            (refused,) = until(lambda: len(running) > 1 and [a for a in asked if a.done()])
            assert "path downloads" in problem(refused.result(), 429)
            problem(client.get("/series/none/observations"), 404)
            assert len(running) == 2
        finally:
            go.set()
        assert sorted(each.result().status_code for each in asked) == [200, 200, 200, 429]


def test_readers_who_stall_lose_their_turn(settings, monkeypatch):
    monkeypatch.setattr(lanes, "STALL_SECONDS", 0.5)
    app = create_app(settings)
    app.get("/forecasts/endless/paths", dependencies=[lanes.PATHS])(
        lambda: StreamingResponse(iter(lambda: bytes(2**20), None))
    )
    app.router.routes.insert(0, app.router.routes.pop())
    head = "GET /forecasts/endless/paths HTTP/1.1"
    with (
        serve(app) as client,
        start_request(client, head) as first,
        start_request(client, head) as second,
    ):
        assert first.recv(12) == second.recv(12) == b"HTTP/1.1 200"
        problem(client.get("/forecasts/none/paths"), 422)
