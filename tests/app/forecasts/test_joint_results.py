"""Joint forecasts through a real worker, and the downloads and expiry of paths."""

import io

import numpy as np
import pandas as pd
import pytest

import volt_core
from app.http import parquet
from tests.support.api import get, post_file, prices, problem, run_forecast, upload
from tests.support.waiting import until

NAMES = ["joint Z", "=joint", "joint late"]
LEADER = prices(320)
# The first two have returns that are correlated by 1 / sqrt(1.25).
FULL = dict(zip(NAMES, [LEADER, LEADER * prices(320, 1) ** 0.5, prices(320, 2)], strict=True))


@pytest.fixture(scope="module")
def url(client):
    for name, part in zip(NAMES, (slice(300), slice(50, 300), slice(297)), strict=True):
        upload(client, name, FULL[name][part])
    return run_forecast(client, series_ids=NAMES, backtest_origins=2, seed=3)


def read_parquet(client, url, **parameters):
    response = client.get(url, params=parameters | {"format": "parquet"}).raise_for_status()
    assert response.headers["content-type"] == "application/vnd.apache.parquet"
    return pd.read_parquet(io.BytesIO(response.content))


def test_the_library_reproduces_the_paths_from_the_history(client, url):
    record, history = get(client, url), read_parquet(client, f"{url}/history")
    frame = history.pivot(index="time", columns="series_id", values="value")[NAMES]
    keys = ("horizon", "model", "kind", "n_paths", "seed", "lookback")
    frame.index = pd.DatetimeIndex(frame.index)
    joint = volt_core.forecast_joint(frame, **{key: record[key] for key in keys})
    served = read_parquet(client, f"{url}/paths").filter(like="path_").to_numpy()
    np.testing.assert_array_equal(served.reshape(10, 3, 200).transpose(2, 0, 1), joint.paths)
    medians = [row["p50"] for row in get(client, f"{url}/bands")]
    np.testing.assert_allclose(medians, np.median(joint.paths, axis=0).ravel())
    assert record["parameters"] == joint.parameters
    assert record["members"][1]["parameters"] == joint.members[1].parameters


@pytest.mark.parametrize("table", ["bands", "paths", "volatility", "history", "actuals"])
def test_a_long_table_is_its_series_tables_in_order_of_time(client, url, table):
    rows = get(client, f"{url}/{table}")
    order = [(row["time"], NAMES.index(row["series_id"])) for row in rows]
    assert order == sorted(order)
    for name in NAMES:
        own = get(client, f"{url}/{table}", series_id=name)
        assert "series_id" not in own[0]
        assert [row | {"series_id": name} for row in own] == [
            row for row in rows if row["series_id"] == name
        ]
    frame, expected = read_parquet(client, f"{url}/{table}"), pd.DataFrame(rows)
    expected["time"] = pd.to_datetime(expected["time"]).dt.date
    pd.testing.assert_frame_equal(frame, expected.astype(frame.dtypes))
    assert ",'=joint," in client.get(f"{url}/{table}?format=csv").text
    assert "'joint Z'" in problem(client.get(f"{url}/{table}?series_id=other"), 404)


def test_a_late_series_shares_the_steps(client, url):
    record = get(client, url)
    assert record["origin"] == str(LEADER.index[299].date())
    assert record["members"][2]["origin"] == str(LEADER.index[296].date())
    assert any("'joint late' by 3" in warning for warning in record["warnings"])
    rows = get(client, f"{url}/volatility", series_id="joint late")
    assert [row["step"] for row in rows[-12:-8]] == [-4, -3, 1, 2]
    assert rows[-10]["time"] == str(LEADER.index[300].date())


def test_correlations_are_those_simulated(client, url):
    table = read_parquet(client, f"{url}/correlations").set_index(["series_id", "other_series_id"])
    returns = table["returns"].unstack().loc[NAMES, NAMES].to_numpy()
    np.testing.assert_allclose(returns, [[1, 0.89, 0], [0.89, 1, 0], [0, 0, 1]], atol=0.2)
    assert table["distance_km"].isna().all()
    assert len(get(client, f"{url}/correlations", series_id="=joint")) == 3


def test_each_series_has_its_own_backtest(client, url):
    reports = get(client, f"{url}/calibration")
    assert [(each["series_id"], each["origins"]) for each in reports] == [(n, 2) for n in NAMES]
    assert get(client, f"{url}/calibration", series_id=NAMES[0]) == reports[0]
    assert "alone" in reports[0]["backtest_of"]
    alone = run_forecast(client, series_id=NAMES[0], backtest_origins=2, seed=3)
    assert get(client, f"{alone}/calibration")["crps"] == reports[0]["crps"]
    assert "one series" in problem(client.get(f"{alone}/correlations"), 404)
    client.delete(alone)


def test_latest_bands_and_the_live_record_follow_each_member(client, url):
    latest = client.get("/series/joint late/forecasts/latest/bands")
    assert latest.json() == get(client, latest.headers["Content-Location"])
    assert latest.json() == get(client, f"{url}/bands", series_id="joint late")
    upload(client, "joint late", FULL["joint late"])
    actuals = get(client, f"{url}/actuals", series_id="joint late")
    assert [row["outcome"] for row in actuals] == FULL["joint late"][300:310].tolist()
    (model,) = get(client, "/series/joint late/calibration")["by_model"]
    assert (model["model"], model["points"]) == ("auto(joint)", 10)
    client.delete("/series/=joint")
    assert {row["series_id"] for row in get(client, f"{url}/actuals")} == {NAMES[0], NAMES[2]}


def test_mixed_calendars_step_whenever_either_market_is_open(client, name):
    days = pd.date_range(end="2024-07-02", periods=200)
    upload(client, f"{name}-USD", prices(200).set_axis(days))
    upload(client, name, prices(200, 1).set_axis(days)[days.day_of_week < 5])
    url = run_forecast(client, tickers=[name, f"{name}-USD"], horizon=6)
    times = [row["time"] for row in get(client, f"{url}/bands", series_id=name)]
    assert times == [f"2024-07-0{day}" for day in range(3, 9)]
    assert "different calendars" in get(client, url)["warnings"][0]


def test_coordinates_come_from_the_series_or_the_request(client, name):
    names, times = (
        [f"{name}a", f"{name}b"],
        pd.date_range("2024-01-01T00:00Z", periods=90, freq="h"),
    )
    for seed, place in enumerate([{"latitude": 0, "longitude": 10}, {}]):
        speeds = (prices(90, seed) / 20).set_axis(times)
        post_file(client, speeds.to_csv(), id=names[seed], kind="wind", **place).raise_for_status()
    url = run_forecast(client, station_ids=names)
    assert f"no coordinates for {names[1]!r}" in get(client, url)["warnings"][0]
    url = run_forecast(client, station_ids=names, coordinates={names[1]: [1, 10]})
    distances = [row["distance_km"] for row in get(client, f"{url}/correlations")]
    assert distances == pytest.approx([0, 111.195, 111.195, 0])
    first = read_parquet(client, f"{url}/paths", limit=2).iloc[0]
    assert (first["time"], len(first)) == (times[-1] + pd.Timedelta("1h"), 5)


def test_a_schedule_repeats_a_joint_forecast(client, name):
    names = [f"{name}a", f"{name}b"]
    for seed, each in enumerate(names):
        upload(client, each, prices(60, seed))
    forecast = {"ticker": names, "horizon": 3, "n_paths": 50, "backtest_origins": 0}
    created = client.post("/schedules", json={"forecast": forecast, "interval_seconds": 3600})
    schedule = created.raise_for_status().headers["Location"]
    until(lambda: get(client, schedule)["last_status"] == "succeeded")
    client.delete(schedule)
    assert len(get(client, f"/series/{names[1]}/forecasts/latest/bands")) == 3


def test_very_many_paths_come_as_parquet_in_parts(client, name):
    upload(client, name, prices(60))
    url = run_forecast(client, series_id=name, n_paths=10_002, horizon=1) + "/paths"
    assert "offset" in problem(client.get(url, params={"format": "parquet"}), 422)
    assert "10,002 paths" in problem(client.get(url, params={"offset": 10_002}), 422)
    part = read_parquet(client, url, offset=10_000, limit=10_000)
    assert list(part) == ["time", "step", "path_10000", "path_10001"]
    assert part["path_10001"][0] == get(client, url)[0]["path_10001"]


def test_parquet_holds_every_row_group_and_an_empty_table(monkeypatch):
    monkeypatch.setattr(parquet, "CELLS_PER_GROUP", 2)
    names, chunks = ["time", "value"], [[("2024-01-01", None)], [("2024-01-02", 1.5)]]

    def written(chunks):
        parts = parquet.as_parquet(names, parquet.from_rows(names, chunks))
        return pd.read_parquet(io.BytesIO(b"".join(parts)))

    np.testing.assert_array_equal(written(chunks)["value"], [np.nan, 1.5])
    assert written([]).shape == (0, 2)
