"""From upload to bands, through a real worker."""

import io
from importlib.metadata import version

import numpy as np
import pandas as pd
import pytest
from arch.data import sp500

import volt_core
from tests.support.api import ended, get, post_file, prices, problem, run_forecast, submit, upload
from volt_core.data.levels import DEFAULT_LEVELS, level_name


def frame(client, url):
    return pd.DataFrame(get(client, url))


def paths_of(client, url):
    return frame(client, f"{url}/paths").drop(columns=["time", "step"]).to_numpy().T


@pytest.fixture(scope="module")
def gspc(client):
    post_file(client, sp500.load().to_csv(), id="^GSPC").raise_for_status()
    return run_forecast(client, ticker="^GSPC", horizon=20, seed=0, backtest_origins=25)


def test_bands_are_the_quantiles_of_the_paths(client, gspc):
    bands = frame(client, f"{gspc}/bands")
    assert list(bands) == ["time", "step", *map(level_name, DEFAULT_LEVELS)]
    assert bands["step"].tolist() == list(range(1, 21))
    assert bands["time"].iloc[0] > "2018-12-31"
    assert (pd.DatetimeIndex(bands["time"]).day_of_week < 5).all()
    assert bands["p5"][0] < sp500.load()["Adj Close"].iloc[-1] < bands["p95"][0]
    expected = np.quantile(paths_of(client, gspc), DEFAULT_LEVELS, axis=0)
    np.testing.assert_allclose(bands.iloc[:, 2:].to_numpy().T, expected, rtol=1e-12)


def test_the_record_tells_how_the_forecast_was_made(client, gspc):
    forecast = get(client, gspc)
    assert (forecast["status"], forecast["origin"]) == ("succeeded", "2018-12-31")
    assert forecast["code_version"] == version("volt-forecast")
    assert forecast["parameters"]
    assert forecast["converged"] is True


def test_real_prices_get_a_calibration_report(client, gspc):
    report = get(client, f"{gspc}/calibration")
    assert (report["origins"], report["reason"], len(report["by_lead"])) == (25, None, 20)
    assert 0.75 < report["coverage"]["90"] <= 1


@pytest.mark.parametrize("part", ["bands", "paths", "volatility", "history"])
def test_csv_holds_the_same_table(client, gspc, part):
    from_csv = pd.read_csv(io.StringIO(client.get(f"{gspc}/{part}?format=csv").text))
    pd.testing.assert_frame_equal(from_csv, frame(client, f"{gspc}/{part}"), check_exact=True)
    assert from_csv["time"].is_monotonic_increasing


def test_paths_can_be_limited(client, gspc):
    assert list(get(client, f"{gspc}/paths", limit=2)[0]) == ["time", "step", "path_0", "path_1"]


def test_volatility_recovers_a_known_one(client, name):
    series = prices()
    series.iloc[-3] = np.nan
    upload(client, name, series)
    table = frame(client, run_forecast(client, ticker=name, lookback=200) + "/volatility")
    past, future = table[table["step"] <= 0], table[table["step"] > 0]
    assert past["time"].tolist() == series.dropna().index[-200:].strftime("%Y-%m-%d").tolist()
    assert past["step"].tolist()[-3:] == [-3, -1, 0]
    assert past["volatility"].median() == pytest.approx(0.01, rel=0.25)
    assert past["annualized"].median() == pytest.approx(0.16, rel=0.25)
    assert past["p5"].isna().all()
    assert len(future) == 10
    assert future["volatility"].between(future["p5"], future["p95"]).all()


@pytest.mark.parametrize(("kind", "frequency"), [("stock", "B"), ("wind", "h")])
def test_a_forecast_reproduces_after_its_series_is_rewritten_and_deleted(
    client, name, kind, frequency
):
    series = prices(700).set_axis(pd.date_range("2020", periods=700, freq=frequency))
    series.iloc[[-1, -40, -41]] = np.nan
    upload(client, name, series, kind)
    url, job_url = submit(client, series_id=name, model="magpie", lookback=100, backtest_origins=4)
    upload(client, name, series * 2, kind, overwrite=True)
    client.delete(f"/series/{name}").raise_for_status()
    assert ended(client, job_url)["status"] == "succeeded"

    record, history = get(client, url), frame(client, f"{url}/history")
    copied = history["value"].set_axis(pd.DatetimeIndex(history["time"]))
    keys = ("horizon", "model", "kind", "n_paths", "seed", "lookback")
    arguments = {key: record[key] for key in keys}
    # The whole original series must agree with the copy, or the copy left something out.
    for source in (copied, series):
        again = volt_core.forecast(source, **arguments)
        np.testing.assert_array_equal(paths_of(client, url), again.paths)
        assert record["parameters"] == again.parameters
        report = volt_core.backtest(source, **arguments, origins=4).report()
        assert get(client, f"{url}/calibration") == report.model_dump() | {"reason": None}


def test_as_of_hides_the_future_from_the_forecast_and_its_backtest(client, name):
    series, as_of = prices(), "2020-11-02"
    upload(client, f"{name}-past", series[:as_of])
    upload(client, name, series.where(series.index <= as_of, series * 5))
    options = {"seed": 3, "backtest_origins": 5}
    blind = run_forecast(client, ticker=f"{name}-past", **options)
    told = run_forecast(client, ticker=name, as_of=as_of, **options)
    for part in ("bands", "volatility", "calibration", "history"):
        assert get(client, f"{told}/{part}") == get(client, f"{blind}/{part}")
    assert get(client, f"{told}/calibration")["origins"] == 5
    assert get(client, f"{told}/bands")[0]["time"] == "2020-11-03"


@pytest.mark.parametrize(("origins", "reason"), [(25, "too short"), (0, "backtest_origins is 0")])
def test_without_a_backtest_there_are_bands_and_a_reason(client, name, origins, reason):
    upload(client, name, prices(40))
    url = run_forecast(client, ticker=name, horizon=50, backtest_origins=origins)
    assert len(get(client, f"{url}/bands")) == 50
    report = get(client, f"{url}/calibration")
    assert (report["origins"], report["crps"]) == (0, None)
    assert reason in report["reason"]


def test_a_score_that_overflows_does_not_cost_the_bands(client, name):
    series = prices()
    last = volt_core.backtest(series, 5, kind="generic", origins=1).origins[-1]
    series.iloc[last + 4] = 1e200
    upload(client, name, series, "generic")
    url = run_forecast(client, series_id=name, horizon=5, seed=0, backtest_origins=3)
    assert len(get(client, f"{url}/bands")) == 5
    assert "not finite" in get(client, f"{url}/calibration")["reason"]


def test_wind_bands_run_on_the_clock_and_are_never_negative(client, name):
    speeds = np.maximum(np.random.default_rng(0).normal(1, 1, 200), 0)
    hours = pd.date_range(end="2024-03-01T23:00Z", periods=200, freq="h")
    upload(client, name, pd.Series(speeds, hours), "wind")
    bands = frame(client, run_forecast(client, station_id=name) + "/bands")
    assert bands["time"][:2].tolist() == ["2024-03-02T00:00:00Z", "2024-03-02T01:00:00Z"]
    assert (bands["p2_5"] >= 0).all()


def test_latest_is_the_newest_origin_and_then_the_newest_request(client, name):
    latest = f"/series/{name}/forecasts/latest/bands"
    upload(client, name, prices())
    first, second = (run_forecast(client, ticker=name) for _ in range(2))
    run_forecast(client, ticker=name, as_of="2020-06-01")
    assert get(client, latest) == get(client, f"{second}/bands")
    assert client.delete(second).status_code == 204
    assert client.get(latest).headers["Content-Location"] == f"{first}/bands"

    # An id that is used again does not inherit the forecasts of the data that it named before.
    client.delete(f"/series/{name}")
    upload(client, name, prices(seed=1))
    problem(client.get(latest), 404)
    assert len(get(client, f"{first}/bands")) == 10


def test_deleting_a_running_forecast_frees_the_worker(client, name):
    upload(client, name, prices(3000))
    url, job_url = submit(client, ticker=name, n_paths=20_000, backtest_origins=1000)
    while get(client, job_url, wait=0.02)["status"] == "queued":
        pass
    assert client.delete(url).status_code == 204
    run_forecast(client, ticker=name)
    assert len(get(client, "/forecasts", series_id=name)) == 1


@pytest.mark.parametrize("media_type", ["application/json", "multipart/form-data"])
def test_the_openapi_examples_give_bands(client, media_type):
    routes = get(client, "/openapi.json")["paths"]
    example = routes["/series"]["post"]["requestBody"]["content"][media_type]["example"]
    client.delete(f"/series/{example['id']}")
    if media_type == "application/json":
        response = client.post("/series", json=example)
    else:
        response = post_file(client, example.pop("file"), **example)
    assert response.status_code == 201, response.text

    examples = routes["/forecasts"]["post"]["requestBody"]["content"]["application/json"][
        "examples"
    ]
    assert examples
    for each in examples.values():
        accepted = client.post("/forecasts", json=each["value"]).raise_for_status()
        url = ended(client, accepted.headers["Location"])["result_url"]
        bands = get(client, f"{url}/bands")
        assert len(bands) == each["value"]["horizon"]
        assert all(row["p5"] < row["p50"] < row["p95"] for row in bands)
        assert get(client, f"{url}/calibration")["origins"] > 0
