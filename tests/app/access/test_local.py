"""A service without keys serves its own machine, and nobody else."""

import socket

import pytest
from fastapi.testclient import TestClient
from pydantic import ValidationError

from app.api import create_app
from app.settings import Settings
from tests.support.api import get, prices, problem, serve
from tests.support.keys import bearer, make_key

DASHBOARD = "https://dashboard.example"
OUTSIDER = "203.0.113.7"


@pytest.fixture(scope="module")
def settings(make_settings):
    with make_settings(cors_origins=f"{DASHBOARD}:443/, *") as settings:
        yield settings


@pytest.fixture(scope="module")
def client(settings):
    with serve(create_app(settings)) as client:
        yield client


def refusal(response):
    assert response.headers["WWW-Authenticate"].startswith("Bearer")
    detail = problem(response, 401)
    assert "volt keys create" in detail
    return detail


@pytest.mark.parametrize(
    ("peer", "status"),
    [
        *((peer, 200) for peer in ("127.0.0.1", "127.8.0.1", "::1", "::ffff:127.0.0.1")),
        *((peer, 401) for peer in (OUTSIDER, "172.18.0.1", f"::ffff:{OUTSIDER}", "fe80::1", "")),
    ],
)
def test_only_loopback_peers_are_served(settings, peer, status):
    # In this process, with no socket, so that the peer can have any address.
    with TestClient(create_app(settings), "http://localhost", client=(peer, 1)) as client:
        assert client.get("/series").status_code == status
        assert client.get("/metrics").status_code == status
        assert client.get("/series", headers=bearer("volt_made_up")).status_code == status
        refusal(client.get("/series", headers={"X-Forwarded-For": "127.0.0.1"}))
        assert client.get("/readyz").status_code == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"X-Forwarded-For": OUTSIDER},
        {"X-Forwarded-For": "127.0.0.1"},
        {"X-Forwarded-For": f"{OUTSIDER}, 127.0.0.1"},
        {"X-Forwarded-For": ""},
        {"Forwarded": "for=127.0.0.1"},
        {"X-Forwarded-Host": "localhost"},
        {"X-Real-IP": OUTSIDER},
        {"CF-Connecting-IP": OUTSIDER},
        {"Via": "1.1 proxy"},
    ],
)
def test_what_a_local_proxy_passes_on_is_not_local(client, headers):
    refusal(client.get("/series", headers=headers))


def test_nor_is_what_nginx_sends_by_default(client):
    with socket.create_connection(("127.0.0.1", client.base_url.port)) as connection:
        connection.sendall(b"GET /series HTTP/1.0\r\nHost: 127.0.0.1:8000\r\n\r\n")
        assert connection.recv(100).startswith(b"HTTP/1.1 401")


@pytest.mark.parametrize(
    "host",
    ["evil.example", "localhost.evil.example", "127.0.0.1.evil.example:80", "localhost:1@evil", ""],
)
def test_a_rebound_name_is_refused(client, host):
    assert "Host" in refusal(client.get("/series", headers={"Host": host}))


@pytest.mark.parametrize("host", ["localhost", "LOCALHOST:9000", "127.0.0.1:8000", "[::1]:8000"])
def test_the_machines_own_names_and_pages_are_served(client, host):
    headers = {"Host": host, "Origin": f"http://{host.lower()}"}
    assert client.get("/series", headers=headers).status_code == 200


@pytest.mark.parametrize("origin", ["https://evil.example", "null", "http://127.0.0.1:1", "*", ""])
def test_another_sites_form_stores_nothing_even_if_cors_has_a_star(client, origin):
    form = {"files": {"file": prices(5).to_csv()}, "data": {"kind": "stock"}}
    assert "Origin" in refusal(client.post("/series", **form, headers={"Origin": origin}))
    assert get(client, "/series") == []


def test_a_named_dashboard_is_served(client):
    assert client.get("/series", headers={"Origin": DASHBOARD}).status_code == 200


def test_cors_lets_only_named_sites_read_answers_and_refusals(make_settings):
    with make_settings(cors_origins=DASHBOARD) as settings:
        key, origin = bearer(make_key(settings)), {"Origin": DASHBOARD}
        with serve(create_app(settings)) as client:
            asking = {
                "Access-Control-Request-Method": "POST",
                "Access-Control-Request-Headers": "authorization,idempotency-key",
            }
            answers = [
                client.options("/forecasts", headers=origin | asking),
                client.get("/series", headers=origin),
                client.get("/series", headers=origin | key),
            ]
            other = client.get("/series", headers={"Origin": "https://evil.example"} | key)
    assert [answer.status_code for answer in answers] == [200, 401, 200]
    assert {answer.headers["Access-Control-Allow-Origin"] for answer in answers} == {DASHBOARD}
    assert "X-Total-Count" in answers[2].headers["Access-Control-Expose-Headers"]
    assert "Access-Control-Allow-Origin" not in other.headers


@pytest.mark.parametrize("origin", ["null", "example.com", "https://example.com/page"])
def test_what_is_no_origin_cannot_be_set(origin):
    with pytest.raises(ValidationError, match="Write each origin"):
        Settings(cors_origins=origin)
