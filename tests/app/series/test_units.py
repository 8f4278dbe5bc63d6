"""Units, zones and merges over HTTP and through the client."""

import numpy as np
import pandas as pd
import pytest

from tests.support.api import get, post_file, prices, problem, result_of, run_forecast, upload
from volt_client import Client

KNOT = 1852 / 3600
HOURS = pd.date_range("2024-03-25", periods=240, freq="h", tz="UTC")
WIND = pd.Series(np.random.default_rng(0).gamma(9, 1, 240).round(2), HOURS)


def send(client, name, series, heading="speed", **fields):
    content = series.rename(heading).rename_axis("time").to_csv()
    return post_file(client, content, id=name, **{"kind": "wind"} | fields)


def stored(client, name, **query):
    return [row["value"] for row in get(client, f"/series/{name}/observations", **query)]


def test_a_merge_converts_or_refuses(client, name):
    send(client, name, WIND[:100])
    later = WIND[100:] / KNOT
    assert "has no unit" in problem(send(client, name, later, "speed (kt)"), 409)
    assert "has no unit" in problem(send(client, name, later, unit="knots"), 409)
    assert "cannot be in" in problem(client.patch(f"/series/{name}", json={"unit": "kW"}), 422)
    client.patch(f"/series/{name}", json={"unit": "m/s"}).raise_for_status()
    assert send(client, name, later, "speed (kt)").json()["unit"] == "m/s"
    assert stored(client, name) == pytest.approx(WIND.tolist())


def test_a_series_learns_its_unit_only_from_values_that_it_holds(client, name):
    upload(client, name, WIND[:100], "wind")
    problem(send(client, name, WIND[100:] * 3.6, "speed (km/h)"), 409)
    receipt = send(client, name, WIND[100:130], "speed (m/s)").json()
    assert receipt["unit"] is None and "has no unit" in receipt["warnings"][0]
    assert send(client, name, WIND[120:], "speed (m/s)").json()["unit"] == "m/s"


def test_a_series_remembers_how_it_was_read(client, name):
    first = "time;a;b\n13/01/2024 10:00;1,5;2,5\n13/01/2024 11:00;1,5;3,5\n"
    options = {"kind": "generic", "id": name}
    post_file(client, first, column="b", timezone="Europe/Paris", **options).raise_for_status()
    post_file(client, "time;a;b\n01/02/2024 10:00;1;1.234\n", **options).raise_for_status()
    other = post_file(client, "time_utc,value\n2024-03-01 10:00,1.234\n", **options).json()
    assert "does not fit" in other["warnings"][0] and other["timezone"] == "Europe/Paris"
    assert get(client, f"/series/{name}/observations")[2:] == [
        {"time": "2024-02-01T09:00:00Z", "value": 1234},
        {"time": "2024-03-01T10:00:00Z", "value": 1.234},
    ]


def test_a_scale_is_remembered(client, name):
    head = "FF = wind speed (in 0.1 m/s)\n\ntime,FF\n2024-01-01T01:00Z,26\n"
    for content in (head, "time,FF\n2024-01-01T02:00Z,31\n"):
        post_file(client, content, id=name, kind="wind").raise_for_status()
    assert stored(client, name) == pytest.approx([2.6, 3.1])


def test_contradicting_much_needs_the_users_word(client, name):
    local = WIND.tz_convert("Asia/Tokyo").tz_localize(None)
    send(client, name, local, timezone="Asia/Tokyo")
    assert send(client, name, local).json()["changed"] == 0
    assert "`overwrite`" in problem(send(client, name, local, timezone="UTC"), 409)
    assert "9 hours later" in problem(send(client, name, local[:50], timezone="UTC"), 409)
    assert stored(client, name) == WIND.tolist()
    assert send(client, name, WIND[:15] + 5).json()["changed"] == 15
    assert send(client, name, WIND + 9, overwrite="true").json()["changed"] == 240


def test_prices_that_were_adjusted_again_merge(client, name):
    closes = prices().round(2)
    upload(client, name, closes)
    adjusted = closes * np.select([np.arange(300) < 100, np.arange(300) < 290], [0.245, 0.25], 1)
    assert upload(client, name, adjusted.round(2))["changed"] == 290
    problem(send(client, name, prices(seed=1), "close", kind="stock"), 409)


def test_a_day_is_the_local_day(client, name):
    upload(client, name, WIND, "wind")
    day = {"from": "2024-03-31", "to": "2024-03-31", "timezone": "Europe/Paris"}
    times = [row["time"] for row in get(client, f"/series/{name}/observations", **day)]
    assert (len(times), times[0], times[-1]) == (
        23,
        "2024-03-31T00:00:00+01:00",
        "2024-03-31T23:00:00+02:00",
    )
    assert "time zone" in problem(client.get(f"/series/{name}/observations?timezone=Paris"), 422)


def test_tables_answer_in_the_unit_and_zone_asked_for(client, name):
    upload(client, name, WIND[:-5], "wind")
    small = {"model": "random_walk", "horizon": 3, "n_paths": 200, "backtest_origins": 0}
    url = run_forecast(client, series_id=name, **small)
    batch = client.post("/batches", json=small | {"series_ids": [name]}).headers["Location"]
    batch = result_of(client, batch)
    upload(client, name, WIND[-5:], "wind")
    assert "no unit" in problem(client.get(f"{url}/bands?unit=knots"), 422)
    volt = Client(str(client.base_url))
    assert volt.update_series(name, unit="km/h", coordinates=(48, 2))["latitude"] == 48
    tags = {client.get(f"{url}/bands?unit=knots").headers["ETag"]}
    volt.update_series(name, unit="m/s")
    assert client.get(f"{url}/bands?unit=knots").headers["ETag"] not in tags

    for table, column in {
        f"{url}/bands": "p97_5",
        f"{url}/paths": "path_7",
        f"{url}/history": "value",
        f"{url}/actuals": "outcome",
        f"{url}/quantiles": "p50",
        f"{batch}/bands": "p5",
        f"/series/{name}/observations": "value",
        f"/series/{name}/forecasts/latest/bands": "p50",
    }.items():
        plain, asked = get(client, table)[0], get(client, table, unit="kt", timezone="Japan")[0]
        assert asked[column] == pytest.approx(plain[column] / KNOT), table
        assert asked["time"] == pd.Timestamp(plain["time"]).tz_convert("Japan").isoformat()
        assert asked.get("step") == plain.get("step")
        assert "m/s cannot be converted to MW" in problem(client.get(f"{table}?unit=MW"), 422)
    problem(client.get(f"{url}/volatility?unit=knots"), 422)
    assert "(knots)" in client.get(f"{url}/chart.svg?unit=kt&timezone=Japan").text

    forecast = volt.get_forecast(url.rpartition("/")[2])
    bands = forecast.bands(unit="km/h", timezone="Japan")
    assert str(bands.index.tz) == "Japan"
    np.testing.assert_allclose(bands, 3.6 * forecast.bands())
    volt.close()


def test_a_series_with_no_unit_never_takes_files_in_two(client, name):
    upload(client, name, WIND[:100], "wind")
    send(client, name, WIND[100:110], "speed (m/s)").raise_for_status()
    assert "has no unit" in problem(send(client, name, WIND[110:115] / KNOT, "speed (kt)"), 409)
    send(client, name, WIND[110:140] * 3, "speed (m/s)").raise_for_status()  # a storm


def test_a_few_rows_in_another_unit_show_where_they_overlap(client, name):
    upload(client, name, WIND[:200], "wind")
    assert "has no unit" in problem(send(client, name, WIND[196:206] / KNOT, "ws (kt)"), 409)


def test_the_same_values_between_the_stored_times_are_refused(client, name):
    local = WIND.tz_convert("Asia/Kolkata").tz_localize(None)
    send(client, name, local)
    assert "5.5 hours earlier" in problem(send(client, name, local, timezone="Asia/Kolkata"), 409)
    others = pd.Series(WIND.to_numpy()[::-1], HOURS)
    assert send(client, name, others).json()["added"] == 240


def test_blanking_much_needs_the_users_word(client, name):
    send(client, name, WIND)
    assert "blanks 200" in problem(send(client, name, WIND.where(HOURS[200] <= HOURS)), 409)
    assert send(client, name, WIND[:10] * np.nan).json()["changed"] == 10


def test_prices_adjusted_only_in_part_are_not_joined_in_silence(client, name):
    closes = prices().round(2)
    upload(client, name, closes)
    assert "jumps from" in upload(client, name, closes[150:] / 4)["warnings"][0]
    assert upload(client, name, closes[150:])["warnings"] == []
    assert "jumps from" in upload(client, name, closes[-5:] / 4)["warnings"][0]
    assert upload(client, name, closes[-5:])["warnings"] == []
