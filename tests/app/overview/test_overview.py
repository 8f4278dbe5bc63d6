"""The overview, beside the routes whose figures it repeats."""

import json

import pandas as pd
import pytest

from tests.support import ROOT
from tests.support.api import get, prices, problem, result_of, run_forecast, upload

QUICK = {"model": "random_walk", "horizon": 5, "n_paths": 200, "backtest_origins": 0}


def recent(count=100):
    """Its last value is today's, on a calendar of every day."""
    today = pd.Timestamp.now("UTC").tz_localize(None).normalize()
    return prices(count).set_axis(pd.date_range(end=today, periods=count))


def tag(client, ids, **changes):
    return client.post("/tags", json={"series_ids": ids} | changes)


def test_a_row_follows_its_series_and_agrees_with_the_other_routes(client, name):
    def row():
        return get(client, "/overview", q=name.lower())[0]

    series = recent()
    upload(client, name, series[:-1])
    assert (row()["attention"], row()["p5"]) == (["no_forecast"], None)
    first = run_forecast(client, series_id=name, **QUICK)
    bands = get(client, f"{first}/bands")
    run_forecast(client, series_id=name, **QUICK, seed=1, latest=False)
    assert [row()[key] for key in ("band_time", "p5", "p95")] == [
        bands[0][key] for key in ("time", "p5", "p95")
    ]
    upload(client, name, series[-1:] * 1.5)
    client.put(f"/series/{name}/events", json=["2001-01-01", "2098-01-02", "2099-01-01"])
    now = row()
    assert (now["attention"][:2], now["breach"]) == (["breach", "old_forecast"], "above")
    assert (now["last_value"], now["next_event"]) == (series.iloc[-1] * 1.5, "2098-01-02")
    assert now["fan"]["p95"] == [each["p95"] for each in bands[1:]]
    assert 0 <= now["forecast_age_seconds"] < 600 and 0 <= now["data_age_seconds"] < 2 * 86400
    assert (now["live_points"], now["live_coverage"]) == (1, 0)

    upload(client, name, pd.Series(bands[0]["p50"], series.index[-1:]))
    held = get(client, f"/series/{name}/calibration")["coverage"]["90"]
    assert (row()["breach"], row()["live_coverage"]) == (None, held)
    other = run_forecast(client, series_id=name, **QUICK, quantiles=[0.5])
    assert row()["p5"] == pytest.approx(bands[0]["p50"] * (1 - 1.645 * 0.01), rel=0.01)
    client.delete(other).raise_for_status()
    assert f"/forecasts/{row()['forecast_id']}" == first


def test_what_needs_attention_comes_first_on_the_route_and_in_grafana(client, name):
    fine, unforecast, stale, broken = ids = [f"{name}-{letter}" for letter in "abcd"]
    whole = recent()
    for id, series in zip(ids, [whole, whole, whole[:-3], whole[:-1]], strict=True):
        upload(client, id, series)
    tag(client, [fine, stale, broken], add=[name]).raise_for_status()
    batch = client.post("/batches", json={"tag": name, "series_ids": [fine], **QUICK})
    assert get(client, result_of(client, batch.headers["Location"]))["counts"]["succeeded"] == 3
    upload(client, broken, whole[-1:] / 1.5)

    def found(**query):
        return [row["series_id"] for row in get(client, "/overview", **query)]

    # A page's own rows are brought up to date, however many other tests' series are waiting.
    assert found(q=name, sort="series_id") == ids
    assert found(q=name) == [broken, stale, unforecast, fine]
    assert found(q=name, sort="series_id", limit=2, offset=1) == [unforecast, stale]
    assert found(tag=name, attention="stale_data") == [stale]
    assert found(q=f"{name}%") == found(tag=name, kind="wind") == []
    for panel in json.loads((ROOT / "grafana/dashboards/overview.json").read_text())["panels"]:
        (query,) = panel["targets"]
        pairs = query["url_options"]["params"]
        asked = {each["key"]: each["value"].replace("${search}", name) for each in pairs}
        row = get(client, query["url"], **asked)[0]
        assert {column["selector"] for column in query["columns"]} <= row.keys()


def test_tags_change_on_all_the_series_or_on_none(idle, name):
    upload(idle, name, prices(1))
    assert "no stored series" in problem(tag(idle, [name, f"{name}?"], add=[name]), 404)
    assert "No series has" in problem(idle.post("/batches", json={"tag": name, **QUICK}), 404)
    assert "comma" in problem(tag(idle, [name], add=["a,b"]), 422)
    idle.patch(f"/series/{name}", json={"tags": ["old", "kept"]}).raise_for_status()
    tag(idle, [name], add=[name], remove=["old"]).raise_for_status()
    assert get(idle, "/overview", tag=[name, "kept"])[0]["tags"] == [name, "kept"]
    assert {"tag": name, "series": 1} in get(idle, "/tags")
