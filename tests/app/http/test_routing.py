"""What every route gets from its router: a commit before the answer, and its lane."""

import csv
import threading
from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import pytest
from sqlalchemy import text

from app.api import create_app
from app.http.dependencies import Snapshot, Transaction
from app.http.limits import lanes
from app.http.routing import Router
from tests.support.api import prices, problem, serve, upload
from tests.support.waiting import until


@pytest.fixture(scope="module")
def settings(make_settings):
    with make_settings() as settings:
        yield settings


def serve_routes(settings, router):
    app = create_app(settings)
    app.include_router(router)
    return serve(app)


def test_a_failed_commit_is_an_error(settings):
    router = Router()

    @router.post("/twice")
    def insert_twice(session: Transaction):
        session.execute(text("CREATE TEMP TABLE t (n int UNIQUE DEFERRABLE INITIALLY DEFERRED)"))
        session.execute(text("INSERT INTO t VALUES (1), (1)"))

    with serve_routes(settings, router) as client:
        problem(client.post("/twice"), 500)


def test_more_readers_than_threads_each_get_a_snapshot(settings):
    router = Router()

    @router.get("/isolation")
    def isolation(session: Snapshot) -> str:
        session.execute(text("SELECT pg_sleep(0.05)"))
        return session.scalar(text("SHOW transaction_isolation"))

    with serve_routes(settings, router) as client, ThreadPoolExecutor(90) as pool:
        answers = pool.map(lambda _: client.get("/isolation").text, range(90))
        assert set(answers) == {'"repeatable read"'}


def test_a_submission_enters_its_lane_before_its_body_is_parsed(settings, monkeypatch):
    monkeypatch.setattr(lanes, "MAX_WAITING", 0)
    router, running, go = Router(), [], threading.Event()

    @router.post("/slow")
    def slow(body: dict):
        running.append(body)
        go.wait(90)

    with serve_routes(settings, router) as client, ThreadPoolExecutor(4) as pool:
        try:
            for _ in range(4):
                pool.submit(client.post, "/slow", json={})
            until(lambda: len(running) == 4)
            broken = client.post("/slow", content="{", headers={"Content-Type": "application/json"})
            assert "submissions" in problem(broken, 429)
        finally:
            go.set()


def test_only_a_list_parameter_may_have_several_values(settings):
    with serve(create_app(settings)) as client:
        assert "limit takes one value" in problem(client.get("/jobs?limit=1&limit=2"), 422)
        assert client.get("/jobs?limit=1&limit=1&other=1&other=2").status_code == 200
        missing, levels = f"/forecasts/{uuid4()}", {"level": [0.9, 0.95]}
        problem(client.get(f"{missing}/quantiles", params=levels), 404)
        assert "one value" in problem(client.get(f"{missing}/value-at-risk", params=levels), 422)


def test_a_parameter_of_another_route_is_refused(settings):
    with serve(create_app(settings)) as client:
        for name in ("portfolio", "level", "horizon"):
            said = problem(client.get(f"/forecasts/{uuid4()}/bands?{name}=1"), 422)
            assert f"does not take {name}" in said
            assert "series_id" in said
        problem(client.get(f"/forecasts/{uuid4()}/correlations?from=2020-01-01"), 404)
        assert "no parameters" in problem(client.get("/healthz?series=A"), 422)
        assert client.get("/healthz?_=1&format=json").status_code == 200
        assert "one value" in problem(client.get("/forecasts?series=A&series_id=B"), 422)


def test_lists_come_as_csv(settings):
    with serve(create_app(settings)) as client:
        assert client.get("/jobs?format=csv").text.startswith("id,")
        for name in ("=A", "B"):
            upload(client, name, prices(40))
        page = client.get("/series?format=csv&limit=1")
        assert [row["id"] for row in csv.DictReader(page.text.splitlines())] == ["'=A"]
        assert page.headers["x-total-count"] == "2"
        assert "format=csv" in page.headers["link"]
        problem(client.get("/series?format=xml"), 422)
