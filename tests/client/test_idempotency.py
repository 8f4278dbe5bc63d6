import json
import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import text

from app.api import create_app
from app.db import transaction
from app.http.idempotency.store import claim_key, delete_expired_keys
from tests.support.api import prices, problem, serve, upload
from tests.support.keys import bearer, make_key
from tests.support.proxy import count
from tests.support.waiting import until

BODIES = {
    "/forecasts": lambda name: {"series_id": name, "horizon": 5},
    "/batches": lambda name: {"series_ids": [name], "horizon": 5},
    "/backtests": lambda name: {"series_ids": [name], "horizon": 5},
    "/schedules": lambda name: {"forecast": {"series_id": name, "horizon": 5}, "cron": "0 0 * * *"},
}
every_route = pytest.mark.parametrize("route", BODIES)


@pytest.fixture
def name(idle):
    """A stored series' id, which also serves as a fresh key."""
    return upload(idle, uuid.uuid4().hex, prices())["id"]


def post(idle, name, route="/forecasts", headers=None, **changes):
    headers = {"Idempotency-Key": name} | (headers or {})
    return idle.post(route, json=BODIES[route](name) | changes, headers=headers)


def answer(response):
    return response.status_code, response.headers["Location"], response.content


@every_route
def test_a_repeat_gets_the_first_answer_even_once_its_series_is_gone(idle, name, route):
    before = count(idle, route)
    first = post(idle, name, route).raise_for_status()
    idle.delete(f"/series/{name}").raise_for_status()
    respelt = json.dumps(dict(reversed(BODIES[route](name).items())), indent=2)
    headers = {"Idempotency-Key": name, "Content-Type": "application/json"}
    again = idle.post(route, content=respelt, headers=headers)
    assert answer(again) == answer(first)
    assert again.headers["Idempotent-Replayed"] == "true"
    assert "Idempotent-Replayed" not in first.headers
    assert count(idle, route) == before + 1


@every_route
@pytest.mark.parametrize("rolled_back_first", [False, True])
def test_requests_that_arrive_at_once_make_one(idle, idle_app, name, route, rolled_back_first):
    before, engine = count(idle, route), idle_app.state.engine
    waiting = text(
        "SELECT count(*) FROM pg_stat_activity "
        "WHERE datname = current_database() AND wait_event_type = 'Lock'"
    )

    def count_waiting():
        with engine.connect() as connection:
            return connection.scalar(waiting)

    with ThreadPoolExecutor(4) as pool:
        with transaction(engine) as holder:
            # Either way, all four are inside their transactions before any can finish.
            if rolled_back_first:
                claim_key(holder, "", name, "another request")
            else:
                holder.execute(text("LOCK TABLE jobs, schedules IN EXCLUSIVE MODE"))
            calls = [pool.submit(post, idle, name, route) for _ in range(4)]
            until(lambda: count_waiting() == 4)
            holder.rollback()
        replies = [call.result().raise_for_status() for call in calls]
    assert len({answer(reply) for reply in replies}) == 1
    assert sum("Idempotent-Replayed" in reply.headers for reply in replies) == 3
    assert count(idle, route) == before + 1


def test_a_key_fits_one_body_on_one_route(idle, name):
    post(idle, name, "/batches").raise_for_status()
    before = count(idle, "/jobs")
    assert "Send a new key" in problem(post(idle, name, "/batches", horizon=6), 422)
    assert "Send a new key" in problem(post(idle, name, "/backtests"), 422)
    assert count(idle, "/jobs") == before


def test_a_refused_request_does_not_use_up_its_key(idle, name):
    problem(post(idle, name, series_id="missing"), 404)
    assert post(idle, name).status_code == 202


def test_each_caller_has_its_own_keys(make_settings, name):
    with make_settings() as settings, serve(create_app(settings)) as http:
        upload(http, name, prices())
        local = answer(post(http, name))
        callers = [bearer(make_key(settings)) for _ in range(2)]
        answers = [answer(post(http, name, headers=caller)) for caller in callers]
        assert len({local, *answers}) == 3
        assert [answer(post(http, name, headers=caller)) for caller in callers] == answers


@pytest.mark.parametrize("key", ["", "k" * 256, "clé".encode()])
def test_a_bad_key_is_refused(idle, name, key):
    detail = problem(post(idle, name, headers={"Idempotency-Key": key}), 422)
    assert "Idempotency-Key" in detail
    assert "1 to 255" in detail


def test_keys_last_a_day(idle, idle_app, name):
    ages = {name: "24:01", f"{name}-old": "24:01", name.ljust(255, "x"): "23:59"}
    first = {key: answer(post(idle, name, headers={"Idempotency-Key": key})) for key in ages}
    ageing = (
        "UPDATE idempotency_keys SET created_at = now() - CAST(:age AS interval) WHERE key = :k"
    )
    with transaction(idle_app.state.engine) as session:
        session.execute(text(ageing), [{"k": key, "age": age} for key, age in ages.items()])
    reused = answer(post(idle, name, horizon=6))
    assert reused != first[name]
    with transaction(idle_app.state.engine) as session:
        assert delete_expired_keys(session) == 1
    assert answer(post(idle, name, horizon=6)) == reused
    young = name.ljust(255, "x")
    assert answer(post(idle, name, headers={"Idempotency-Key": young})) == first[young]


@every_route
def test_the_header_is_in_openapi(idle, route):
    parameters = idle.get("/openapi.json").json()["paths"][route]["post"]["parameters"]
    header = next(each for each in parameters if each["name"] == "Idempotency-Key")
    assert (header["in"], header["required"]) == ("header", False)
