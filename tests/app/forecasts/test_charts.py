"""Fan charts by URL."""

import io
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote
from xml.etree import ElementTree

import pytest
from PIL import Image

from tests.support.api import prices, problem, run_forecast, submit, upload
from tests.support.weather import site

ID = r"$\oops$ <script>&"
LATEST = f"/series/{quote(ID)}/forecasts/latest"


@pytest.fixture(scope="module")
def url(client):
    upload(client, ID, prices())
    levels = [level / 100 for level in range(1, 100)]
    return run_forecast(client, series_id=ID, model="random_walk", quantiles=levels)


def svg(client, url, **query):
    response = client.get(f"{url}/chart.svg", params=query).raise_for_status()
    assert response.headers["Content-Type"] == "image/svg+xml"
    return ElementTree.fromstring(response.content)


def texts(root):
    return [each.text for each in root.findall(".//{*}text")]


def line(root, style):
    paths = root.findall(".//{*}path")
    return next(each for each in paths if style in each.get("style", "")).get("d").split()


def test_an_id_is_drawn_as_text_and_many_levels_are_thinned(client, url):
    root = svg(client, url, width=901, height=433)
    assert (root.get("width"), root.get("height")) == ("901", "433")
    assert {ID, "Median", "5% to 95%", "25% to 75%"} <= set(texts(root))
    assert sum("% to " in text for text in texts(root)) == 4


@pytest.mark.parametrize("steps", [1, 25])
def test_history_sets_how_many_past_values_are_drawn(client, url, steps):
    assert line(svg(client, url, history=steps), "stroke: #1f2937").count("L") + 1 == steps


def test_wind_is_drawn_with_its_weather_forecast_in_the_unit_and_zone_asked_for(client, url, name):
    _, weather = site(4)
    upload(client, name, 3.6 * weather.set_index("time").speed[:72], "wind", unit="km/h")
    client.post(
        f"/series/{name}/covariates", content=weather.to_csv(index=False)
    ).raise_for_status()
    made = run_forecast(client, series_id=name, model="random_walk")
    root = svg(client, made, unit="knots", timezone="Asia/Tokyo", history=20)
    assert "Weather forecast" in set(texts(root)) - set(texts(svg(client, url)))
    # The past forecasts were exact, so their line runs along the observed one.
    observed, forecast = (
        [float(word) for word in line(root, style) if word not in "ML"]
        for style in ("stroke: #1f2937", "stroke: #c2410c")
    )
    assert forecast[:40] == pytest.approx(observed, abs=0.01)
    assert len(forecast) == 2 * (20 + 10)


def test_concurrent_pictures_are_the_same_as_one_alone(client, url):
    urls = [f"{url}/chart.png?width=481&height=283", f"{url}/chart.svg"]
    alone = [client.get(each).content for each in urls]
    assert Image.open(io.BytesIO(alone[0])).size == (481, 283)
    with ThreadPoolExecutor(4) as pool:
        assert [each.content for each in pool.map(client.get, urls * 2)] == alone * 2


def test_latest_revalidates_until_there_is_a_newer_forecast(client, url):
    first = client.get(f"{LATEST}/chart.png?width=600").raise_for_status()
    assert first.headers["Content-Location"] == f"{url}/chart.png?width=600"
    held = {"If-None-Match": first.headers["ETag"]}
    assert client.get(first.url, headers=held).status_code == 304
    run_forecast(client, series_id=ID, model="random_walk", horizon=1)
    second = client.get(first.url, headers=held)
    assert (second.status_code, second.headers["Content-Type"]) == (200, "image/png")
    assert second.content != first.content


def test_a_joint_forecast_needs_its_series_named(client, name):
    ids = [name, name.ljust(128, "W")]
    upload(client, ids[0], prices(100))
    upload(client, ids[1], prices(97, 1))
    url = run_forecast(client, series_ids=ids)
    assert "series_id" in problem(client.get(f"{url}/chart.svg"), 422)
    shown = texts(svg(client, url, series_id=ids[1], history=2))
    assert any(text.startswith(name) and text.endswith("…") for text in shown)


def test_refusals(idle, name):
    upload(idle, name, prices())
    url, _ = submit(idle, series_id=name)
    assert "queued" in problem(idle.get(f"{url}/chart.png"), 409)
    problem(idle.get(f"/series/{name}/forecasts/latest/chart.svg"), 404)
    for option, value in (("width", 3001), ("height", 0), ("history", 10**9)):
        assert option in problem(idle.get(f"{url}/chart.png", params={option: value}), 422)
