"""What goes in: ids, files, dates and zones."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import volt_client
from tests.support.api import get, post_rows, prices
from tests.support.proxy import count
from tests.support.sites import windy_site

QUICK = {"n_paths": 200, "backtest_origins": 0, "seed": 1}


def history(http, forecast):
    return [row["value"] for row in get(http, f"/forecasts/{forecast.id}/history")]


@pytest.mark.parametrize("name", [None, "Close", "EUR/USD", "TAKEN"])
def test_series_of_one_name_never_mix(volt, http, name):
    volt.upload(prices(seed=9), "TAKEN", merge=True)
    long, short = prices(100, seed=1).rename(name), prices(100, seed=2)[40:].rename(name)
    before = count(http, "/series")
    for sent in (long, short, long[:60], long):
        assert history(http, volt.forecast(sent, 3, calendar="weekdays", **QUICK)) == list(sent)
    assert count(http, "/series") == before + 3
    assert [row["value"] for row in get(http, "/series/TAKEN/observations")] == list(prices(seed=9))


def test_rows_that_someone_added_to_an_upload_are_noticed(volt, http):
    sent = prices().rename("shared")
    series_id = volt.forecast(sent, 3, **QUICK).details()["series_id"]
    post_rows(http, series_id, ["2022-01-03"], [5.0]).raise_for_status()
    with pytest.raises(volt_client.ConflictError, match="something else writes to it"):
        volt.forecast(sent, 3)


@pytest.mark.parametrize("id", ["^GSPC", "EURUSD=X", "03047", "50% a?b#c"])
def test_an_id_of_your_own_merges_only_on_request(volt, id):
    volt.upload(prices()[:200], id)
    with pytest.raises(volt_client.ConflictError, match=r"200 observations.*merge=True"):
        volt.upload(prices()[200:], id)
    assert volt.upload(prices()[200:], id, merge=True) == id
    record = volt.forecast(id, 3, **QUICK).details()
    assert (record["series_id"], record["origin"]) == (id, "2021-02-23")


def test_a_merge_keeps_the_series_kind(volt, http):
    volt.upload(prices()[:200], "BREEZE", kind="wind")
    volt.upload(0 * prices()[200:], "BREEZE", merge=True)
    stored = get(http, "/series/BREEZE")
    assert (stored["kind"], stored["observations"]) == ("wind", 300)
    with pytest.raises(volt_client.ConflictError, match="stored with kind 'wind'"):
        volt.upload(prices(), "BREEZE", kind="fx", merge=True)


def test_how_a_string_is_read(volt, monkeypatch):
    sent = []

    def accept(method, path, json, **options):
        sent.append(json)
        return {"batch_id": "b", "job_id": "j"}

    monkeypatch.setattr(volt._transport, "json", accept)
    volt.batch(["BRK.B", "03047", "7203.T", volt_client.SeriesId("a.csv")], np.int64(3))
    names = {"tickers": ["BRK.B", "7203.T"], "station_ids": ["03047"], "series_ids": ["a.csv"]}
    assert sent == [names | {"horizon": 3}]
    with pytest.raises(FileNotFoundError):
        volt.forecast("no-such-prices.csv", 3)


def test_a_name_still_hints_at_its_exchange(volt):
    days = pd.bdate_range("2024-06-03", periods=60)
    sent = prices(60).set_axis(days).rename("SAP.DE")
    assert volt.forecast(sent, 3, **QUICK).details()["calendar"] == "XETR"


@pytest.mark.parametrize(
    ("end", "step", "zone"),
    [
        ("2024-03-08", "D", None),
        ("2024-03-08", "D", "Asia/Tokyo"),
        ("2024-03-08", "D", "America/New_York"),
        ("2024-10-27 00:00", "h", "Europe/Berlin"),
        ("2024-03-08 10:00", "5min", None),
        ("2024-03-08 10:00", "5min", "Asia/Kolkata"),
    ],
)
def test_times_come_back_as_they_were_written(volt, end, step, zone):
    past = pd.date_range(end=end, periods=80, freq=step, tz=zone)
    future = pd.date_range(past[-1], periods=6, freq=step)[1:]
    sent = prices(80).set_axis(past)
    options = QUICK | {"kind": "generic", "calendar": "24/7"}
    times = volt.forecast(sent[::-1], 5, **options).bands().index
    assert list(times) == list(future)
    assert str(times.tz) == str(zone)
    earlier = volt.forecast(sent, 5, as_of=past[-6].tz_localize(None), **options)
    assert list(earlier.bands().index) == list(past[-5:])


def test_any_type_of_time_can_be_sent(volt):
    sent = prices(60)
    body = {"id": "TYPED", "kind": "stock", "timestamps": sent.index, "values": sent}
    assert volt.request("POST", "/series", json=body)["end"] == "2020-03-24"
    day = sent.index[-6]
    for as_of in (day, day.date(), day.to_pydatetime(), day.as_unit("ns").to_numpy()):
        assert volt.forecast("TYPED", 1, as_of=as_of, **QUICK).details()["origin"] == "2020-03-17"


def test_every_shape_of_one_series_gives_the_same_bands(volt, tmp_path):
    series = prices().round(4).rename("close").rename_axis("date")
    series.iloc[100] = np.nan
    path = tmp_path / "prices.csv"
    series.to_csv(path)
    expected = volt.forecast(series, 5, **QUICK).bands()
    for shape in (
        series.to_frame(),
        series.reset_index(),
        series.astype("Float64"),
        series.to_period("D"),
        series.set_axis(series.index.date),
        pd.read_csv(path),
        path,
        str(path),
    ):
        pd.testing.assert_frame_equal(volt.forecast(shape, 5, **QUICK).bands(), expected)


@pytest.mark.parametrize(
    ("end", "step", "first"),
    [("2024-03-20", "D", "2024-03-21"), ("2024-03-10 12:00", "h", "2024-03-10T17:00Z")],
)
def test_offsets_that_change_with_daylight_saving(volt, end, step, first):
    times = pd.date_range(end=end, periods=80, freq=step, tz="America/New_York")
    as_read_from_csv = prices(80).set_axis(times.astype(str))
    bands = volt.forecast(as_read_from_csv, 3, kind="generic", calendar="24/7", **QUICK).bands()
    assert bands.index[0] == pd.Timestamp(first)


def test_a_file_of_several_series(volt, tmp_path):
    frame = pd.DataFrame({"a": prices(seed=1), "b": prices(seed=2)}).round(4).rename_axis("date")
    frame.to_csv(path := tmp_path / "wide.csv")
    both = volt.forecast(path, 3, file_options={"all_series": True}, **QUICK)
    pd.testing.assert_frame_equal(both.bands(), volt.forecast(frame, 3, **QUICK).bands())


def test_a_files_warnings_point_at_the_callers_line(volt, tmp_path):
    hours = pd.date_range("2024-01-01", periods=80, freq="h", name="time")
    prices(80).set_axis(hours).rename("value").to_csv(path := tmp_path / "hourly.csv")
    with pytest.warns(volt_client.VoltWarning, match="taken as UTC") as caught:
        volt.forecast(path, 3, kind="generic", **QUICK)
    assert caught[0].filename == __file__
    options = {"kind": "generic", "file_options": {"timezone": "Asia/Tokyo"}}
    first = volt.forecast(path, 3, **options, **QUICK).bands().index[0]
    assert first.isoformat() == "2024-01-04T08:00:00+09:00"


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (prices().reset_index(drop=True), "times in the index"),
        (prices().set_axis(prices().index.strftime("%d/%m/%Y")), "times in the index"),
        (pd.Series([1, 2], ["2024-03-01T00:00", "2024-03-02T00:00Z"]), "times in the index"),
        (prices().to_frame("close").assign(ticker="A"), "'ticker'.*pivot"),
        (pd.concat([prices(), prices()], axis=1, keys=["a", "a"]), "name of its own"),
        (pd.DataFrame({"a": prices(), "b": np.inf}), "'b' has an infinite"),
        (prices()[:0], "empty"),
        (["A", "A"], "same name"),
        (prices().to_numpy(), "type ndarray"),
    ],
)
def test_unusable_data_is_refused_before_anything_is_stored(volt, http, data, words):
    before = count(http, "/series")
    with pytest.raises((ValueError, TypeError), match=words):
        volt.forecast(data, 3)
    assert count(http, "/series") == before


def test_the_services_messages_arrive_as_typed_errors(volt):
    with pytest.raises(volt_client.InvalidRequestError) as caught:
        volt.forecast(prices(), 0)
    assert (caught.value.status, list(caught.value.errors)) == (422, ["horizon"])
    volt.upload(prices(), "CASED")
    with pytest.raises(volt_client.NotFoundError, match="Did you mean 'CASED'"):
        volt.forecast("cased", 3)
    with pytest.raises(TypeError, match=r"no option 'paths'.*n_paths"):
        volt.forecast("CASED", 3, paths=10)


def test_the_client_imports_nothing_of_the_server():
    heavy = {"app", "worker", "volt_core", "torch", "numba", "scipy", "fastapi", "pydantic"}
    check = f"import sys, volt_client; assert not {heavy} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)


def test_a_frame_of_bars_with_events(volt):
    closes = prices()
    bars = pd.DataFrame({"Open": 2 * closes, "High": 2.02 * closes, "Low": 1.98 * closes})
    bars = bars.assign(Close=2 * closes, Ticker="A", **{"Adj Close": closes})
    bars.iloc[0, 0] = np.inf
    marked = volt.forecast(bars, 5, events=pd.to_datetime(["2021-02-25"]), **QUICK)
    assert marked.events()["step"].to_dict() == {pd.Timestamp("2021-02-25"): 2}
    assert volt.forecast(bars, 5, **QUICK).events().empty

    stored = volt.upload(bars, "with-bars")
    assert volt.request("GET", "/series/with-bars/bars")[-1]["high"] == pytest.approx(
        1.01 * closes.iloc[-1]
    )
    assert volt.set_events(stored, ["2021-02-25"]) == volt.get_events(stored) == ["2021-02-25"]
    with pytest.raises(ValueError, match="set_events"):
        volt.forecast(stored, 5, events=[])


def test_each_site_may_have_its_own_capacity(volt):
    speeds, _ = windy_site()
    output = pd.DataFrame({"big": 100 * speeds, "small": 10 * speeds}).clip(upper=[600, 60], axis=1)
    fleet = volt.forecast(output, 6, kind="power", capacity={"big": 600, "small": 60}, **QUICK)
    members = fleet.wait().details()["members"]
    stored = [volt.request("GET", f"/series/{each['series_id']}") for each in members]
    assert [each["capacity"] for each in stored] == [600, 60]


def test_covariates_go_with_an_upload_or_to_a_stored_series(volt):
    speeds, weather = windy_site()
    forecast = volt.forecast(speeds, 6, kind="wind", covariates=weather, **QUICK)
    known = weather[weather["issued"] <= speeds.index[-1]].groupby("time")["speed"].last()
    used = forecast.covariates()["speed"]
    assert list(used) == pytest.approx(list(known[used.index]))

    stored = volt.upload(speeds, "with-weather", kind="wind")
    assert volt.add_covariates(stored, weather)["added"] == len(weather)
    pd.testing.assert_frame_equal(volt.get_covariates(stored), weather, check_dtype=False)
    volt.delete_covariates(stored)
    assert volt.get_covariates(stored).empty
