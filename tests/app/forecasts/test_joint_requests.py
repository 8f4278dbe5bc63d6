"""What a joint request accepts and refuses, before any worker sees it."""

import pandas as pd
import pytest

from app.forecasts.request import ForecastRequest
from tests.support.api import get, prices, problem, submit, upload


def on(index, seed=0):
    return prices(len(index), seed).set_axis(index)


def spaced(start, freq, count=80, seed=0):
    return on(pd.date_range(start, periods=count, freq=freq), seed)


@pytest.fixture(scope="module")
def stored(idle):
    hourly = spaced("2020-01-01T00:00Z", "h")
    stocks = {
        "a": prices(400), "b": prices(400, 1), "short": prices(400)[-10:], "old": prices(60),
        "flat": prices(400) * 0 + 5, "weekly": spaced("2020-01-03", "W-FRI"), "hourly": hourly,
    }  # fmt: skip
    for name, series in stocks.items():
        upload(idle, f"j-{name}", series)
    for number, minute in enumerate(("00", "00", "00", "30", "30")):
        upload(idle, f"j-w{number}", spaced(f"2020-01-01T00:{minute}Z", "h", seed=number), "wind")
    for name, start, freq in (("ends", "2010-01-31", "ME"), ("starts", "2010-02-01", "MS")):
        upload(idle, f"j-{name}", spaced(start, freq), "generic")
    return idle


@pytest.mark.parametrize(
    ("names", "more", "status", "words"),
    [
        ("a x y", {}, 404, ["2 of the 3", "'j-x', 'j-y'"]),
        ("a short flat", {}, 422, ["'j-short', 'j-flat'", "too short", "constant"]),
        ("a b a", {}, 422, ["'j-a' more than once"]),
        ("a b w0", {}, 422, ["one kind", "wind for 'j-w0'"]),
        ("a b hourly", {}, 422, ["times of day for 'j-hourly'"]),
        ("a b weekly", {}, 422, ["one frequency", "1w for 'j-weekly'"]),
        ("a b old", {}, 422, ["'j-old'", "up to date"]),
        ("w0 w1 w2 w3 w4", {}, 422, ["'j-w3', 'j-w4' mostly differ"]),
        ("ends starts", {}, 422, ["'j-starts' mostly differ"]),
        ("a b", {"model": "gjr_garch"}, 422, ["no joint form"]),
        ("a b", {"ticker": "j-a"}, 422, ["exactly one"]),
        ("", {}, 422, ["at least 1"]),
        ("w0 w1", {"coordinates": {"j-w0": [1, 2]}}, 422, ["no coordinates for 'j-w1'"]),
        ("w0 w1", {"coordinates": {"j-w0": [91, 2]}}, 422, ["[latitude, longitude]"]),
        ("w0 w1", {"coordinates": {"j-a": [1, 2]}}, 422, ["'j-a'", "does not name"]),
        ("w0 w1 w2", {"horizon": 100, "n_paths": 100_000}, 422, ["3 series", "25,000,000"]),
    ],
)
def test_refusals_name_what_is_at_fault_and_store_nothing(stored, names, more, status, words):
    before = stored.get("/jobs").headers["X-Total-Count"]
    body = {"series_ids": [f"j-{name}" for name in names.split()], "horizon": 5} | more
    detail = problem(stored.post("/forecasts", json=body), status)
    assert all(word in detail for word in words), detail
    assert stored.get("/jobs").headers["X-Total-Count"] == before


@pytest.mark.parametrize("field", ["ticker", "tickers", "station_id", "series_id"])
def test_a_list_in_any_field_is_joint(stored, field):
    url, _ = submit(stored, **{field: ["j-b", "j-a"]})
    record = get(stored, url)
    assert (record["joint"], record["series_id"], record["origin"]) == (True, None, "2021-07-13")
    assert [member["series_id"] for member in record["members"]] == ["j-b", "j-a"]
    assert get(stored, "/forecasts", series_id="j-a")[0]["members"][1]["origin"] == "2021-07-13"
    assert "queued" in problem(stored.get(f"{url}/correlations"), 409)


def test_clocks_that_are_a_little_apart_add_no_steps(stored, name):
    upload(stored, name, spaced("2020-01-01T00:00:07Z", "h"), "wind")
    url, _ = submit(stored, series_ids=[name, "j-w0", "j-w1"])
    own, other = (get(stored, f"{url}/history", series_id=each) for each in (name, "j-w0"))
    assert own == other
    assert len(own) == 80


@pytest.mark.parametrize(("series", "origins"), [(1, 25), (10, 25), (25, 10), (110, 3), (250, 3)])
def test_the_default_backtest_shrinks_with_the_number_of_series(series, origins):
    request = ForecastRequest(station_ids=list(map(str, range(series))), horizon=100)
    assert (request.n_paths, request.backtest_origins) == (1000, origins)


def test_the_default_backtest_never_causes_a_refusal():
    request = ForecastRequest(tickers=["A", "B"], horizon=100, n_paths=100_000)
    assert request.backtest_origins == 12
    # 10 x (2,000 + 10,000 x 19) observations are within 2,000,000, and one more origin is not.
    request = ForecastRequest(tickers=list("ABCDEFGHIJ"), horizon=10_000, n_paths=10)
    assert request.backtest_origins == 19
