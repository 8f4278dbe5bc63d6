"""With the same file and seed, the library, the command and the service give one answer."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import volt_core
from app.cli import cli
from tests.support.api import get, post_file, prices, run_forecast, upload
from tests.support.sites import windy_site
from volt_core.options import MODELS


def sessions(market, end, count):
    from exchange_calendars import get_calendar

    return get_calendar(market, start="2021-01-04", end=end).sessions[-count:]


def with_holes(times, seed=0):
    return prices(len(times), seed).set_axis(times)[np.arange(len(times)) % 9 != 4]


def quarter_hours():
    clock = pd.timedelta_range("9.5h", periods=26, freq="15min")
    times = [day + each for day in pd.bdate_range("2024-03-04", periods=12) for each in clock]
    return pd.DatetimeIndex(times).tz_localize("America/New_York")


SERIES = {
    "daily": lambda: ("stock", with_holes(sessions("XNYS", "2024-03-27", 500))),
    "intraday": lambda: ("stock", with_holes(quarter_hours())),
    "padded": lambda: ("stock", with_holes(quarter_hours()).asfreq("15min", "ffill")),
    "wind": lambda: ("wind", with_holes(pd.date_range("2024", periods=600, freq="h", tz="UTC"))),
}
REQUEST = {"horizon": 30, "n_paths": 100, "seed": 3, "lookback": 200}


def table(text):
    bands = pd.read_csv(io.StringIO(text), index_col="time")
    return bands.set_axis(pd.to_datetime(bands.index))


def assert_same(found, expected):
    assert list(found.index) == list(expected.index)
    pd.testing.assert_frame_equal(found.set_axis(expected.index), expected, rtol=1e-9)


@pytest.mark.parametrize("case", SERIES)
def test_one_series(client, name, tmp_path, case):
    kind, values = SERIES[case]()
    values.rename_axis("time").to_csv(path := tmp_path / f"{name}.csv")
    expected = volt_core.forecast(values, kind=kind, **REQUEST).bands()
    with warnings.catch_warnings(action="error", category=UserWarning):
        read = volt_core.read_series(path, kind)
    assert_same(volt_core.forecast(read, **REQUEST).bands(), expected)

    flags = [f"--{key.replace('_', '-')}={value}" for key, value in REQUEST.items()]
    printed = CliRunner().invoke(
        cli, ["forecast", str(path), "--kind", kind, "--format=csv", *flags]
    )
    assert_same(table(printed.stdout), expected)

    post_file(client, path.read_bytes(), id=name, kind=kind).raise_for_status()
    url = run_forecast(client, series_id=name, backtest_origins=2, **REQUEST)
    assert_same(table(client.get(f"{url}/bands?format=csv").text), expected)
    report = volt_core.backtest(values, kind=kind, origins=2, **REQUEST).report()
    assert get(client, f"{url}/calibration")["crps"] == pytest.approx(report.crps, rel=1e-9)


def test_series_of_two_exchanges(client, name):
    london, york = (sessions(market, "2024-03-27", 400) for market in ("XLON", "XNYS"))
    series = {f"{name}.L": with_holes(london), name: with_holes(york, 1)[:-2]}
    for series_id, values in series.items():
        upload(client, series_id, values)
    url = run_forecast(client, series_ids=list(series), backtest_origins=0, **REQUEST)
    expected = volt_core.forecast_joint(pd.DataFrame(series), **REQUEST).bands()
    assert_same(table(client.get(f"{url}/bands?format=csv").text), expected)


def test_the_list_of_models_and_the_request_schema_follow_the_registry(client):
    names = [model().name for model in MODELS]
    rows = {row["name"]: row for row in get(client, "/models")}
    assert list(rows) == names
    assert (rows["climatology"]["kinds"][0], rows["lstm"]["slow"]) == ("wind", True)
    assert [name for name in rows if rows[name]["joint"]] == ["auto", "volt", "magpie"]
    schema = get(client, "/openapi.json")["components"]["schemas"]["ForecastRequest"]
    assert sorted(schema["properties"]["model"]["anyOf"][-1]["discriminator"]["mapping"]) == sorted(
        names
    )


def test_bars_and_events(client, name, tmp_path):
    closes = with_holes(sessions("XNYS", "2024-03-27", 500))
    reach = np.exp(np.random.default_rng(1).exponential(0.005, len(closes)))
    opens = closes.shift().bfill()
    high, low = np.maximum(opens, closes) * reach, np.minimum(opens, closes) / reach
    bars = pd.DataFrame({"Open": opens, "High": high, "Low": low, "Close": closes})
    (2 * bars).assign(**{"Adj Close": closes}).rename_axis("Date").to_csv(
        path := tmp_path / "b.csv"
    )
    events = ["2023-08-04", "2023-11-02T20:00:00-04:00", "2024-02-01T07:00", "2024-04-04T16:30"]
    (listed := tmp_path / "events.txt").write_text("\n".join(events))
    result = volt_core.forecast(bars, events=events, **REQUEST)
    assert result.history.inputs == ["bars", "events"]
    assert result.event_times[-1] == pd.Timestamp("2024-04-05")
    assert "Event" in result.plot().axes[0].get_legend_handles_labels()[1]

    flags = [f"--{key.replace('_', '-')}={value}" for key, value in REQUEST.items()]
    flags += [str(path), "--format=csv", f"--events={listed}"]
    assert_same(table(CliRunner().invoke(cli, ["forecast", *flags]).stdout), result.bands())

    post_file(client, path.read_bytes(), id=name).raise_for_status()
    client.put(f"/series/{name}/events", json=events).raise_for_status()
    url = run_forecast(client, series_id=name, backtest_origins=2, **REQUEST)
    assert_same(table(client.get(f"{url}/bands?format=csv").text), result.bands())
    assert list(table(client.get(f"{url}/events?format=csv").text).index[-4:]) == list(
        result.event_times
    )
    assert "#0f766e" in client.get(f"{url}/chart.svg").text
    report = volt_core.backtest(bars, events=events, origins=2, **REQUEST).report()
    assert get(client, f"{url}/calibration")["crps"] == pytest.approx(report.crps, rel=1e-9)

    printed = CliRunner().invoke(cli, ["backtest", *flags, "--origins=2"]).stdout
    scores = volt_core.compare({"b": bars}, events=events, origins=2, **REQUEST).table("scores")
    assert list(pd.read_csv(io.StringIO(printed))["crps"]) == pytest.approx(
        [row["crps"] for row in scores]
    )

    other = {f"{name}2": with_holes(sessions("XNYS", "2024-03-27", 500), 1)}
    upload(client, *other, *other.values())
    url = run_forecast(client, series_ids=[name, *other], **REQUEST)
    joint = volt_core.forecast_joint({name: bars} | other, events={name: events}, **REQUEST)
    assert_same(table(client.get(f"{url}/bands?format=csv").text), joint.bands())
    assert get(client, f"{url}/events")[-1] == {"time": "2024-04-05", "series_id": name, "step": 7}


def test_covariates_and_none_issued_after_the_origin(client, name, tmp_path):
    (speeds, weather), request = windy_site(2200), {"horizon": 24, "n_paths": 100, "seed": 3}
    speeds.to_csv(path := tmp_path / f"{name}.csv")
    weather.to_csv(ahead := tmp_path / "weather.csv", index=False)
    given = {"kind": "wind", "covariates": volt_core.read_covariates(ahead)} | request
    expected = volt_core.forecast(speeds, **given).bands()
    bare = volt_core.forecast(speeds, kind="wind", **request).bands()
    assert (expected["p95"] - expected["p5"]).mean() < 0.7 * (bare["p95"] - bare["p5"]).mean()
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in request.items()]
    flags += [str(path), "--kind=wind", "--format=csv", f"--covariates={ahead}"]
    assert_same(table(CliRunner().invoke(cli, ["forecast", *flags]).stdout), expected)

    upload(client, name, speeds, "wind")
    for as_of in (speeds.index[-1], speeds.index[-40]):
        later = weather["issued"] > as_of
        poisoned = weather.assign(speed=weather["speed"].mask(later, 60)).to_csv(index=False)
        client.post(f"/series/{name}/covariates", content=poisoned).raise_for_status()
        cut = {} if as_of == speeds.index[-1] else {"as_of": as_of.isoformat()}
        url = run_forecast(client, series_id=name, backtest_origins=2, **request | cut)
        honest = given | {"covariates": weather[~later]}
        bands = table(client.get(f"{url}/bands?format=csv").text)
        assert_same(bands, volt_core.forecast(speeds[:as_of], **honest).bands())
        report = volt_core.backtest(speeds[:as_of], origins=2, **honest).report()
        assert get(client, f"{url}/calibration")["crps"] == pytest.approx(report.crps, rel=1e-9)
        known = weather[~later].groupby("time")["speed"].last()[bands.index]
        assert [row["speed"] for row in get(client, f"{url}/covariates")] == list(known)
    latest = get(client, f"/series/{name}/forecasts/latest/covariates", unit="km/h")
    assert latest[0]["time"] == "2024-04-01T16:00:00Z"
    known = weather["speed"][weather["time"] == pd.Timestamp(latest[0]["time"])].iloc[-1]
    assert latest[0]["speed"] == pytest.approx(3.6 * known)

    calm = speeds[:-40].rename(f"{name}2") / 2 + windy_site(2200, seed=1)[0][:-40]
    upload(client, f"{name}2", calm, "wind")
    url = run_forecast(client, series_ids=[name, f"{name}2"], **request | cut)
    pair, honest["covariates"] = {name: speeds[:as_of], f"{name}2": calm}, {name: weather[~later]}
    joint = volt_core.forecast_joint(pair, **honest).bands()
    assert_same(table(client.get(f"{url}/bands?format=csv").text), joint)
    assert {row["series_id"] for row in get(client, f"{url}/covariates")} == {name}
