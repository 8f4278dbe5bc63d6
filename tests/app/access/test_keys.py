"""A service with keys."""

import re
import time

import pytest
from fastapi.testclient import TestClient
from sqlalchemy import event, text

from app.access.keyring import FRESH_SECONDS
from app.api import create_app
from tests.app.test_grafana import QUERIES, SELECTOR, ask
from tests.support.api import get, prices, problem, run_forecast, serve, upload
from tests.support.keys import bearer, make_key
from tests.support.proxy import serve_with_worker
from volt_client import AccessError, Client

PUBLIC = {"/", "/docs", "/openapi.json", "/healthz", "/readyz", "/static/js/main.js"}


@pytest.fixture(scope="module")
def settings(make_settings):
    with make_settings() as settings:
        yield settings


@pytest.fixture(scope="module")
def keys(settings):
    return {"writer": make_key(settings), "reader": make_key(settings, read_only=True)}


@pytest.fixture(scope="module")
def service(settings, keys):
    with serve_with_worker(settings) as client:
        yield client


@pytest.fixture
def client(service):
    yield service
    service.headers.pop("Authorization", None)


def execute(app, statement):
    with app.state.engine.begin() as connection:
        connection.execute(text(statement))


def test_every_route_but_the_public_ones_asks_for_what_openapi_says(client, keys):
    document = get(client, "/openapi.json")
    assert document["components"]["securitySchemes"]["apiKey"]["scheme"] == "bearer"
    for path in PUBLIC:
        assert client.get(path).status_code == 200
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            assert operation["security"] == ([] if path in PUBLIC else [{"apiKey": []}])
            if path not in PUBLIC:
                url = re.sub(r"\{\w+\}", "x", path)
                refused = client.request(method, url)
                assert "volt keys create" in problem(refused, 401)
                assert refused.headers["WWW-Authenticate"] == 'Bearer realm="Volt"'
                read = client.request(method, url, headers=bearer(keys["reader"]))
                assert read.status_code in ((200, 404, 422) if method == "get" else (403,)), path


def test_only_the_whole_key_in_its_header_counts(client, keys):
    key = keys["writer"]
    assert client.get("/series", headers={"Authorization": f"bearer  {key}"}).status_code == 200
    for header in (key, f"Basic {key}", f"Bearer {key[:-1]}", f"Bearer {key}0", "Bearer é"):
        detail = problem(client.get("/series", headers={"Authorization": header.encode()}), 401)
        assert key[-20:-1] not in detail
    problem(client.get("/series", params={"access_token": key}), 401)
    problem(client.get("/static/%2e%2e/series"), 404)


def test_a_key_works_from_anywhere(settings, keys):
    headers = bearer(keys["reader"]) | {"X-Forwarded-For": "203.0.113.7", "Origin": "null"}
    with TestClient(create_app(settings), "https://volt.example", client=("10.0.0.1", 1)) as far:
        assert far.get("/series", headers=headers).status_code == 200


def test_a_new_key_works_at_once_and_revoking_the_last_opens_nothing(make_settings):
    with make_settings() as settings, serve(app := create_app(settings)) as client:
        assert client.get("/series").status_code == 200
        key = bearer(make_key(settings))
        assert client.get("/series", headers=key).status_code == 200
        problem(client.get("/series"), 401)
        execute(app, "UPDATE api_keys SET revoked_at = now()")
        time.sleep(FRESH_SECONDS)
        assert "revoked" in problem(client.get("/series", headers=key), 401)
        problem(client.get("/series"), 401)


def test_keys_that_cannot_be_read_let_nobody_in(make_settings, monkeypatch):
    monkeypatch.setattr("app.access.keyring.FRESH_SECONDS", 0)
    with make_settings() as settings, serve(app := create_app(settings)) as client:
        key = bearer(make_key(settings))
        assert client.get("/series", headers=key).status_code == 200
        execute(app, "ALTER TABLE api_keys RENAME TO away")
        for headers in (key, {}):
            problem(client.get("/series", headers=headers), 503)
        execute(app, "ALTER TABLE away RENAME TO api_keys")
        assert client.get("/series", headers=key).status_code == 200


def test_checking_a_key_seldom_takes_a_query(settings, keys):
    app, queries = create_app(settings), []
    event.listen(app.state.keyring._engine, "before_execute", lambda *_: queries.append(1))
    with serve(app) as client:
        started = time.monotonic()
        for _ in range(100):
            problem(client.get("/nowhere", headers=bearer(keys["reader"])), 404)
        assert 1 <= len(queries) <= 1 + (time.monotonic() - started) / FRESH_SECONDS


def test_the_client_writes_with_one_key_and_reads_with_the_other(client, keys, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("VOLT_API_KEY", raising=False)
    url = str(client.base_url)
    with Client(url) as nobody, pytest.raises(AccessError, match="volt keys create"):
        nobody.forecast(prices(), 3)
    with Client(url, api_key=keys["writer"]) as writer:
        forecast = writer.forecast(prices(), 3, backtest_origins=0)
        bands = forecast.bands()
    monkeypatch.setenv("VOLT_API_KEY", keys["reader"])
    with Client(url) as reader:
        assert reader.get_forecast(forecast.id).bands().equals(bands)
        with pytest.raises(AccessError, match="read-only"):
            reader.forecast(prices(), 3)


def test_grafana_and_charts_need_only_a_read_only_key(client, keys):
    client.headers.update(bearer(keys["writer"]))
    upload(client, "G", prices(297))
    run_forecast(client, series_id="G", model="volt", horizon=3, lookback=50, backtest_origins=25)
    upload(client, "G", prices(300))
    client.headers.update(bearer(keys["reader"]))
    assert "G" in ask(client, SELECTOR)["id"]
    assert all(ask(client, query, "G") for query in QUERIES)
    assert b"<svg" in client.get("/series/G/forecasts/latest/chart.svg").content
