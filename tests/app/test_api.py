"""What holds for the whole application: errors, limits, health and its weight."""

import json
import os
import re
import subprocess
import sys

import pytest
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import text

from app.api import create_app
from tests.support.api import get, post_file, prices, problem, serve, submit, upload

JSON = {"content-type": "application/json"}


def test_routing_and_parsing_errors_are_problems(idle):
    assert "/nowhere" in problem(idle.get("/nowhere"), 404)
    assert "PUT" in problem(idle.put("/series"), 405)
    assert "forecast_id" in problem(idle.get("/forecasts/1/bands"), 422)
    assert "series_id" in problem(idle.get("/series/a%00b"), 422)
    assert "series_id" in problem(idle.get("/forecasts?series_id=%00"), 422)
    assert "'csv'" in problem(idle.get("/series/a/observations?format=xml"), 422)
    assert "limit" in problem(idle.get("/series?limit=0"), 422)
    assert "Content-Type" in problem(idle.post("/forecasts", content='{"horizon": 1}'), 422)
    for url in ("/series", "/forecasts"):
        assert "valid JSON" in problem(idle.post(url, content="{", headers=JSON), 422)
        problem(idle.post(url, content="[]", headers=JSON), 422)


def test_invalid_fields_are_listed(idle):
    errors = idle.post("/forecasts", json={"horizon": 0, "seed": "x"}).json()["errors"]
    assert [error["field"] for error in errors] == ["horizon", "seed"]
    nameless = idle.post("/forecasts", json={"ticker": "A", "horizon": 1, "model": {"k": 3}})
    assert problem(nameless, 422) == "model: Add the field 'name'"


def test_a_crash_is_a_problem_that_leaks_nothing(idle_app):
    app = create_app(idle_app.state.settings)

    @app.get("/crash")
    def crash():
        raise RuntimeError("secret")

    with serve(app) as client:
        assert "secret" not in problem(client.get("/crash"), 500)


def test_openapi_gives_every_error_as_a_problem(idle):
    document = get(idle, "/openapi.json")
    for operations in document["paths"].values():
        for operation in operations.values():
            errors = {code: each for code, each in operation["responses"].items() if code >= "4"}
            assert {"4XX", "5XX"} <= errors.keys()
            assert all(list(e["content"]) == ["application/problem+json"] for e in errors.values())
    references = set(re.findall(r'"\$ref": "([^"]+)"', json.dumps(document)))
    assert references <= {f"#/components/schemas/{n}" for n in document["components"]["schemas"]}


def test_large_bodies_are_refused_with_or_without_a_declared_length(idle_app):
    settings = idle_app.state.settings.model_copy(update={"max_body_bytes": 1000})
    with serve(create_app(settings)) as client:
        assert "1,000 bytes" in problem(post_file(client, prices().to_csv()), 413)
        problem(client.post("/series", content=iter([b" " * 600] * 2), headers=JSON), 413)
        problem(client.post("/forecasts", content=b" " * (2**20 + 1), headers=JSON), 413)
        assert post_file(client, prices(3).to_csv()).status_code == 201


def test_a_service_without_workers_is_ready_and_says_so(idle):
    ready = get(idle, "/readyz")
    assert "no live worker" in ready.pop("workers")
    assert ready == {"status": "ok", "postgres": "ok", "redis": "ok"}


def test_without_postgres_the_service_is_alive_but_unavailable(idle_app, tmp_path):
    down = {"database_url": f"postgresql:///volt?host={tmp_path}"}
    with serve(create_app(idle_app.state.settings.model_copy(update=down))) as client:
        assert get(client, "/healthz") == {"status": "ok"}
        assert "Redis" not in problem(client.get("/readyz"), 503)
        for url in ("/readyz", "/series", "/forecasts"):
            assert "Postgres" in problem(client.get(url), 503)
        assert post_file(client, prices(3).to_csv()).headers["Retry-After"]


def test_without_redis_the_service_is_not_ready_but_accepts_work(idle_app, tmp_path, name):
    down = {"redis_url": f"unix://{tmp_path}/none"}
    with serve(create_app(idle_app.state.settings.model_copy(update=down))) as client:
        assert problem(client.get("/readyz"), 503).startswith("Redis")
        upload(client, name, prices())
        assert get(client, submit(client, ticker=name)[1])["status"] == "queued"


@pytest.mark.parametrize(
    "damage",
    [
        "DROP TABLE series, alembic_version CASCADE",
        "DROP TABLE series CASCADE; UPDATE alembic_version SET version_num = '0001'",
    ],
)
def test_an_old_schema_asks_for_a_migration(make_settings, damage):
    with make_settings() as settings, serve(app := create_app(settings)) as client:
        with app.state.engine.begin() as connection:
            connection.execute(text(damage))
        for url in ("/readyz", "/series"):
            assert "volt migrate" in problem(client.get(url), 503)


def test_metrics_follow_the_database(idle, idle_app, name):
    def scrape():
        families = text_string_to_metric_families(idle.get("/metrics").text)
        return {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}

    before = scrape()
    upload(idle, name, prices(50))
    submit(idle, ticker=name)
    finish = """UPDATE jobs SET status = 'succeeded', kind = :kind, finished_at = now(),
        started_at = now() - interval '3 s' WHERE result_url = :url"""
    url, _ = submit(idle, ticker=name)
    with idle_app.state.engine.begin() as connection:
        connection.execute(text(finish), {"kind": name, "url": url})
    after = scrape()
    idle.delete(url)
    keys = [("volt_series",), ("volt_observations",), ("volt_jobs", "queued")]
    assert [after[key] - before[key] for key in keys] == [1, 50, 1]
    assert after["volt_oldest_queued_job_age_seconds", "interactive"] > 0
    assert after["volt_job_mean_run_seconds", name] == 3


def test_the_api_process_loads_neither_torch_nor_numba(idle_app, name):
    script = f"""
import sys
from app.api import create_app
from tests.support.api import get, prices, serve, submit, upload

with serve(create_app()) as client:
    upload(client, "{name}", prices())
    url, _ = submit(client, ticker="{name}", model="magpie")
    get(client, url + "/history"), get(client, "/openapi.json"), get(client, "/readyz")
print(sorted({{"torch", "gpytorch", "numba"}} & sys.modules.keys()))
"""
    settings = idle_app.state.settings
    urls = {"VOLT_DATABASE_URL": settings.database_url, "VOLT_REDIS_URL": settings.redis_url}
    output = subprocess.check_output([sys.executable, "-c", script], env=os.environ | urls)
    assert output.strip() == b"[]"
