"""An analyst's questions over HTTP, in the client and on the page, against the stored paths."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.support.api import get, problem, run_forecast
from tests.support.browser import press, region
from volt_client import Client

SITES = {"North=1": ("m/s", 1.0), "South": ("knots", 3600 / 1852)}
CURVE = {"curve": "3:0,12:1800", "cut_out": 25}


def power(speed, cut_out=25):
    return np.clip((speed - 3) * 200, 0, 1800) * (speed <= cut_out)


@pytest.fixture(scope="module")
def fleet(client):
    """Its URL, and each site's paths in m/s. Steps 4 to 26 are the 23 hours of 31 March."""
    times = pd.date_range(end="2024-03-30T19:00Z", periods=400, freq="h")
    gusts = pd.DataFrame(np.random.default_rng(0).weibull(2, (400, 2))).ewm(3).mean()
    for n, (name, (unit, scale)) in enumerate(SITES.items()):
        rows = {"timestamps": times.map(str).tolist(), "values": (9 * scale * gusts[n]).tolist()}
        about = {"id": name, "kind": "wind", "unit": unit, "timezone": "Europe/Paris"}
        client.post("/series", json=rows | about).raise_for_status()
    url = run_forecast(client, series_ids=list(SITES), horizon=30, n_paths=400)
    return url, [
        pd.DataFrame(get(client, f"{url}/paths", series_id=name)).filter(like="path_").values.T / by
        for name, (_, by) in SITES.items()
    ]


def test_over_http(client, fleet):
    url, (north, south) = fleet
    day = {"window_from": "2024-03-31", "window_to": "2024-03-31"}
    rows = get(client, f"{url}/weather-window", every_site=True, below=8, steps=23, **day)
    assert [row["step"] for row in rows] == list(range(4, 27))
    assert rows[-1]["probability"] == (np.maximum(north, south)[:, 3:26].max(1) <= 8).mean()

    touch = {"series_id": "South", "unit": "m/s", "above": 10, "touch": True}
    for bound, first in (("window_from", 3), ("from", 0)):
        rows = get(client, f"{url}/probability", **touch, **{bound: "2024-03-30T23:00Z"})
        assert (len(rows), rows[-1]["probability"]) == (27, (south[:, first:].max(1) >= 10).mean())

    total, held = power(north) + power(south), {"portfolio": "total", **CURVE}
    rows = get(client, f"{url}/ramp", size=500, direction="up", **held, **day)
    assert rows[-1]["probability"] == (np.diff(total[:, 3:26]).max(1) >= 500).mean()
    rows = get(client, f"{url}/energy", unit="MWh", **held)
    assert [(row["hours"], row["partial"]) for row in rows] == [(3, True), (23, False), (4, True)]
    assert (rows[1]["time"], rows[1]["unit"]) == ("2024-03-31T00:00:00+01:00", "MWh")
    assert rows[1]["p10"] == pytest.approx(np.quantile(total[:, 3:26].sum(1), 0.1) / 1000)
    stored = client.get(f"{url}/energy", params=held | {"format": "parquet"})
    assert stored.raise_for_status().content.startswith(b"PAR1")

    for wrong, words in [
        ({"curve": [], "cut_out": []}, "power curve"),
        ({"cut_out": []}, "no cut_out"),
        ({"curve": "3:0,12"}, "SPEED:POWER"),
        ({"curve": "South=3:0,12:5"}, "'North=1' has no power curve"),
        ({"window_from": "2030-01-01"}, "none of the forecast"),
        ({"unit": "knots"}, "cannot be converted"),
    ]:
        assert words in problem(client.get(f"{url}/energy", params=held | wrong), 422)


def test_in_the_client(client, fleet, monkeypatch):
    url, (north, south) = fleet
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    cut_outs = dict(zip(SITES, (25, 9), strict=True))
    curves = {name: {"points": {3: 0, 12: 1800}, "cut_out": n} for name, n in cut_outs.items()}
    total = power(north) + power(south, 9)
    with Client(str(client.base_url)) as volt:
        forecast = volt.get_forecast(url.rpartition("/")[2])
        held = {"portfolio": "total", "curve": curves}
        np.testing.assert_allclose(forecast.quantiles([0.5], **held)["p50"], np.median(total, 0))
        days = forecast.energy(**held)
        assert days.loc["2024-03-31", "mean"].item() == pytest.approx(total[:, 3:26].sum(1).mean())
        calm = forecast.weather_window(steps=1, below=7, series="North=1", window_to=2)
        assert calm["probability"].iloc[-1] == (north[:, :2].min(1) <= 7).mean()
        ramps = forecast.ramp(size=1, series="North=1", window_from=28, timezone="Europe/Paris")
        assert ramps["probability"].iloc[-1] == (abs(np.diff(north[:, 27:])).max(1) >= 1).mean()


def test_on_the_page(open_page, client, fleet):
    url, (north, south) = fleet
    card = region(open_page(client, f"/#{url}"), "Windows, ramps and energy")
    card.get_by_label("Upper limit").fill("7")
    card.get_by_label("Steps in a row").fill("1")
    press(card, "Ask")
    share = (np.maximum(north, south).min(1) <= 7).mean()
    expect(card.locator(".answer")).to_contain_text("every site stays at or below 7 m/s")
    assert float(card.locator(".answer b").inner_text()[:-1]) == pytest.approx(
        100 * share, abs=0.06
    )
    for question, words in (("Ramp", "rises or falls by"), ("Level in a window", "reaches")):
        press(card, question)
        card.get_by_label("Window from").fill("2024-03-31T06:00")
        press(card, "Ask")
        expect(card.locator(".answer")).to_contain_text(words)
        expect(card.locator(".answer")).to_contain_text("between 31 Mar 2024 06:00 UTC+02:00")
    press(card, "Energy")
    card.get_by_label("Window from").fill("")
    card.get_by_label("Your power curve").fill("3:0, 12:1800")
    card.get_by_text("Sites with their own curve").click()
    card.get_by_label("Curve of South").fill("3:0, 12:900")
    press(card, "Ask")
    expect(card.get_by_role("row").nth(1)).to_contain_text("3 (partial)")
    median = np.median((power(north) + power(south) / 2)[:, 3:26].sum(1))
    expect(card.get_by_role("row").nth(2)).to_contain_text(f"{round(median, -1):,.0f}")
    expect(card.locator("canvas")).to_be_visible()
