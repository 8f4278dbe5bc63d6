"""Schemathesis against the OpenAPI document, on a real server whose ids resolve."""

import pytest
import schemathesis
from hypothesis import given
from hypothesis import strategies as st
from schemathesis import GenerationMode, checks

from app.api import create_app
from app.settings import Settings
from tests.support.api import ended, get, prices, run_forecast, serve, upload
from tests.support.fuzzing import fuzzing
from tests.support.keys import bearer, make_key
from tests.support.proxy import serve_with_worker

DOCUMENT = create_app(Settings(database_url="postgresql://", redis_url="unix:///none")).openapi()
# Deletions come last, since they take the ids away.
OPERATIONS = sorted(
    ((method.upper(), path) for path, methods in DOCUMENT["paths"].items() for method in methods),
    key=lambda operation: (operation[0] == "DELETE", operation[0] != "GET"),
)
CHECKS = [
    checks.not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]
SERIES = ["A", "B"]


def fill(client):
    for seed, name in enumerate(SERIES):
        upload(client, name, prices(200, seed))
    small = {"horizon": 5, "n_paths": 50, "model": "random_walk"}
    forecasts = [
        run_forecast(client, series_id="A", backtest_origins=3, horizon=5),
        run_forecast(client, series_ids=SERIES, horizon=5),
    ]
    upload(client, "A", prices(203))
    batch = client.post("/batches", json=small | {"series_ids": SERIES}).json()
    comparison = {"series_ids": SERIES, "horizon": 2, "origins": 3, "n_paths": 50}
    backtest = client.post("/backtests", json=comparison).json()
    for job in (batch, backtest):
        assert ended(client, f"/jobs/{job['job_id']}")["status"] == "succeeded"
    client.put("/portfolios/book", json={"units": dict.fromkeys(SERIES, 1)})
    run_forecast(client, portfolio_id="book", horizon=5)
    schedule = {"forecast": small | {"series_id": "A"}, "interval_seconds": 60, "paused": True}
    return {
        "series_id": SERIES,
        "forecast_id": [url.rpartition("/")[2] for url in forecasts],
        "portfolio_id": ["book"],
        "batch_id": [batch["batch_id"]],
        "backtest_id": [backtest["backtest_id"]],
        "job_id": [batch["job_id"]],
        "schedule_id": [client.post("/schedules", json=schedule).json()["id"]],
    }


@pytest.fixture(scope="module")
def service(make_settings):
    with make_settings() as settings:
        with serve_with_worker(settings) as client:
            ids = fill(client)
        # With no worker from here on, since some of these requests are hours of work.
        with serve(create_app(settings)) as client, pytest.MonkeyPatch.context() as patch:
            patch.setenv("no_proxy", "*")
            schema = schemathesis.openapi.from_dict(get(client, "/openapi.json"))
            schema.config.base_url = str(client.base_url)
            schema.config.generation.update(with_security_parameters=False)
            yield schema, ids, bearer(make_key(settings))


def name_stored_series(body, path, joint):
    """Few random bodies would get past the lookup of their series."""
    if isinstance(body, dict) and path.startswith("/schedules"):
        name_stored_series(body.get("forecast"), "/forecasts", joint)
    elif isinstance(body, dict) and not path.startswith("/series"):
        for name in ("ticker", "station_id", "series_id"):
            body.pop(name, None)
            body.pop(f"{name}s", None)
        body |= {"series_ids": SERIES} if joint or path != "/forecasts" else {"series_id": "A"}


@pytest.mark.parametrize(("method", "path"), OPERATIONS)
def test_every_answer_is_documented_and_none_is_a_server_error(service, method, path):
    schema, ids, headers = service
    cases = st.one_of(schema[path][method].as_strategy(mode) for mode in GenerationMode)

    @fuzzing(4)
    @given(cases, st.integers(0, 7))
    def check(case, choice):
        if choice < 7:
            for name in case.path_parameters or ():
                case.path_parameters[name] = ids[name][choice % len(ids[name])]
            name_stored_series(case.body, path, joint=choice % 2)
        if choice < 6 and "series_id" in (case.query or ()):
            case.query["series_id"] = "A"
        response = case.call(headers=headers, timeout=60, allow_redirects=False)
        assert response.status_code not in (401, 403, 429)
        case.validate_response(response, checks=CHECKS)

    check()
