"""What happens before a worker is involved."""

import json
import uuid

import numpy as np
import pandas as pd
import pytest
from sqlalchemy import text

from tests.support.api import get, prices, problem, submit, upload
from volt_core.data.levels import level_name
from volt_core.evaluation.origins import backtest_span

RESULTS = ("bands", "paths", "volatility", "calibration")


@pytest.fixture(scope="module")
def stored(idle):
    upload(idle, "GOOD", prices())
    upload(idle, "SHORT", prices(5))
    upload(idle, "FLAT", prices() * 0 + 7)
    upload(idle, "BLANK", prices() * np.nan)
    upload(idle, "YEARLY", prices(50).set_axis(pd.date_range("1970", periods=50, freq="YE")))


def count_rows(app):
    with app.state.engine.connect() as connection:
        tables = ("jobs", "forecasts", "forecast_members")
        return [connection.scalar(text(f"SELECT count(*) FROM {table}")) for table in tables]


@pytest.mark.parametrize(
    ("change", "status", "cause"),
    [
        ({"ticker": "NOPE"}, 404, "'NOPE'"),
        ({"ticker": "SHORT"}, 422, "too short"),
        ({"ticker": "BLANK"}, 422, "too short"),
        ({"ticker": "FLAT"}, 422, "constant"),
        ({"ticker": "YEARLY", "horizon": 9000}, 422, "9999"),
        ({"ticker": None}, 422, "exactly one"),
        ({"series_id": "GOOD"}, 422, "exactly one"),
        ({"ticker": 3047}, 422, "ticker"),
        ({"ticker": "GO\0OD"}, 422, "ticker"),
        ({"ticker": "\ud800"}, 422, "ticker"),
        ({"horizon": 0}, 422, "horizon"),
        ({"horizon": True}, 422, "horizon"),
        ({"horizon": float("nan")}, 422, "horizon"),
        ({"horizon": 10_001}, 422, "10000"),
        ({"horizon": 10_000, "n_paths": 100_000}, 422, "horizon x n_paths is"),
        ({"horizon": 1000, "backtest_origins": 1000}, 422, "backtest_origins is"),
        ({"horizons": 5}, 422, "horizons: Unknown field"),
        ({"\ud800\0": 5}, 422, ""),
        ({"model": "prophet"}, 422, "magpie"),
        ({"model": "\ud800"}, 422, "model"),
        ({"model": None}, 422, "model"),
        ({"model": {"k": 3}}, 422, "name"),
        ({"model": {"name": "magpie", "k": 0}}, 422, ".k"),
        ({"model": {"name": "volt", "k": 5}}, 422, ".k"),
        ({"model": {"name": "volt", "theta": float("inf")}}, 422, "theta"),
        ({"model": {"name": "volt", "engine": "dense"}, "lookback": 50_000}, 422, "at most"),
        ({"quantiles": [5, 95]}, 422, "less than 1"),
        ({"quantiles": [float("nan")]}, 422, "quantiles"),
        ({"quantiles": [1e-300]}, 422, "away from 0"),
        ({"quantiles": []}, 422, "quantiles"),
        ({"seed": -1}, 422, "seed"),
        ({"seed": 2**63}, 422, "seed"),
        ({"lookback": 3}, 422, "lookback"),
        ({"as_of": "yesterday"}, 422, "ISO 8601"),
        ({"as_of": "2020-06-01\x0000:00"}, 422, "ISO 8601"),
        ({"as_of": "2020-01-10"}, 422, "up to as_of 2020-01-10"),
        ({"as_of": "1999-01-01"}, 422, "0 observations"),
    ],
)
def test_a_refusal_names_its_cause_and_stores_nothing(
    idle, idle_app, stored, change, status, cause
):
    before = count_rows(idle_app)
    body = json.dumps({"ticker": "GOOD", "horizon": 10} | change)
    response = idle.post("/forecasts", content=body, headers={"content-type": "application/json"})
    assert cause in problem(response, status)
    assert count_rows(idle_app) == before


def test_the_request_is_resolved_at_once(idle, stored):
    url, job_url = submit(
        idle, station_id="GOOD", model="magpie", lookback=50, quantiles=[0.9, 0.1 + 0.2, 0.9]
    )
    forecast = get(idle, url)
    assert job_url == f"/jobs/{forecast['job_id']}"
    assert (forecast["status"], forecast["parameters"]) == ("queued", None)
    assert (forecast["series_id"], forecast["quantiles"]) == ("GOOD", [0.3, 0.9])
    assert forecast["model"]["k"] == 300
    start, end = prices().index[[-50, -1]].strftime("%Y-%m-%d")
    assert forecast["data_range"] == {"start": start, "end": end, "observations": 50}


def test_a_bare_ticker_is_enough(idle, stored):
    accepted = idle.post("/forecasts", json={"ticker": "GOOD"}).raise_for_status().json()
    assert get(idle, f"/forecasts/{accepted['forecast_id']}")["horizon"] == 100


def test_an_omitted_seed_is_chosen_afresh(idle, stored):
    seeds = [get(idle, submit(idle, ticker="GOOD", seed=None)[0])["seed"] for _ in range(3)]
    assert all(isinstance(seed, int) for seed in seeds)
    assert len(set(seeds)) > 1


@pytest.mark.parametrize("origins", [0, 3])
def test_the_copy_holds_only_what_the_fit_and_backtest_use(idle, stored, origins):
    url, _ = submit(idle, ticker="GOOD", lookback=40, backtest_origins=origins, as_of="2020-10-01")
    expected = prices()[:"2020-10-01"].iloc[-backtest_span(40, 10, origins) :]
    assert [row["value"] for row in get(idle, f"{url}/history")] == expected.tolist()


@pytest.mark.parametrize(
    ("as_of", "origin"),
    [
        ("2020-01-05T12:30:00+02:00", "2020-01-05T10:00:00Z"),
        ("2020-01-05T12:00:00", "2020-01-05T12:00:00Z"),
        ("2020-01-05", "2020-01-05T00:00:00Z"),
    ],
)
def test_as_of_is_an_instant_for_intraday_data(idle, name, as_of, origin):
    upload(idle, name, prices().set_axis(pd.date_range("2020", periods=300, freq="h")), "wind")
    assert get(idle, submit(idle, station_id=name, as_of=as_of)[0])["origin"] == origin


def test_unfinished_and_cancelled_forecasts_say_so(idle, name):
    upload(idle, name, prices())
    url, job_url = submit(idle, ticker=name)
    for result in RESULTS:
        assert f"queued. Wait for it with GET {job_url}" in problem(
            idle.get(f"{url}/{result}"), 409
        )
    assert "no finished" in problem(idle.get(f"/series/{name}/forecasts/latest/bands"), 404)
    idle.delete(job_url).raise_for_status()
    assert "cancelled" in problem(idle.get(f"{url}/bands"), 409)


def test_a_failed_forecast_gives_its_error(idle, idle_app, stored):
    url, _ = submit(idle, ticker="GOOD")
    with idle_app.state.engine.begin() as connection:
        fail = "UPDATE jobs SET status = 'failed', error = 'It timed out.' WHERE id = :id"
        connection.execute(text(fail), {"id": get(idle, url)["job_id"]})
    assert get(idle, url)["error"] == "It timed out."
    assert "failed, so it has no results. It timed out." in problem(idle.get(f"{url}/bands"), 409)


@pytest.mark.parametrize("part", ["", "/history", *(f"/{result}" for result in RESULTS)])
def test_an_unknown_forecast_is_not_found(idle, part):
    assert "no forecast" in problem(idle.get(f"/forecasts/{uuid.uuid4()}{part}"), 404)


def test_forecasts_are_listed_newest_first_and_can_be_deleted(idle, idle_app, name):
    upload(idle, name, prices())
    before = count_rows(idle_app)
    made = [submit(idle, ticker=name, seed=seed) for seed in range(3)]
    idle.delete(made[0][1])

    def seeds(**filters):
        return [each["seed"] for each in get(idle, "/forecasts", series_id=name, **filters)]

    assert seeds() == [2, 1, 0]
    assert seeds(limit=1, offset=1) == [1]
    assert seeds(status="cancelled") == [0]
    for url, job_url in made:
        assert idle.delete(url).status_code == 204
        problem(idle.delete(url), 404)
        problem(idle.get(job_url), 404)
    assert count_rows(idle_app) == before


def test_the_copy_keeps_extreme_values_and_fine_times_exactly(idle, name):
    rng = np.random.default_rng(2)
    values = np.append(rng.normal(size=99) * 10.0 ** rng.integers(-300, 200, 99), 5e-324)
    times = pd.date_range("1700-01-01", periods=100, freq="1001us")
    upload(idle, name, pd.Series(values, times), "generic")
    history = get(idle, submit(idle, series_id=name)[0] + "/history")
    assert [row["value"] for row in history] == values.tolist()
    assert history == get(idle, f"/series/{name}/observations")


def test_level_names():
    levels = [0.05, 0.07, 0.1, 0.5, 0.975, 0.001, 1e-9]
    names = ["p5", "p7", "p10", "p50", "p97_5", "p0_1", "p0_0000001"]
    assert [level_name(level) for level in levels] == names
