import uuid

import pandas as pd

from tests.support.api import ended, get, prices, problem, run_forecast, upload


def put(client, name, calendar):
    return client.put(f"/series/{name}/calendar", json={"calendar": calendar})


def test_calendars_are_listed_with_their_zones(client):
    listed = {row["name"]: row for row in get(client, "/calendars")}
    assert listed["XNYS"]["time_zone"] == "America/New_York"
    assert "NASDAQ" in listed["XNYS"]["aliases"]
    assert listed["TARGET"]["time_zone"] is None


def test_a_set_calendar_moves_the_forecast_until_it_is_cleared(client):
    name = uuid.uuid4().hex
    upload(client, name, prices(60).set_axis(pd.bdate_range(end="2023-12-22", periods=60)))
    reply = put(client, name, "lse").json()
    assert (reply["calendar"], reply["inferred"], reply["frequency"]) == ("XLON", False, "1d")
    assert reply["next_times"][0] == "2023-12-27"
    bands = get(client, f"{run_forecast(client, series_id=name, horizon=5)}/bands")
    assert [row["time"] for row in bands] == reply["next_times"]
    assert "GET /calendars" in problem(put(client, name, "Narnia"), 422)
    assert get(client, f"/series/{name}")["calendar"] == "XLON"
    reply = put(client, name, None).json()
    assert (reply["calendar"], reply["inferred"]) == ("weekdays", True)
    assert reply["next_times"][0] == "2023-12-25"


def test_a_series_must_exist_but_may_be_too_short_to_have_a_frequency(client):
    name = uuid.uuid4().hex
    problem(put(client, name, "XNYS"), 404)
    upload(client, name, prices(1))
    assert put(client, name, "XNYS").json()["frequency"] is None


def test_a_backtest_takes_an_absent_row_as_a_missing_value(client):
    whole = prices(200)
    absent = whole.index[[150, 151, 180]]
    reports = []
    for series in (whole.drop(absent), whole.mask(whole.index.isin(absent))):
        name = "calendar-gaps"
        upload(client, name, series)
        body = {"series_ids": [name], "models": ["volt"], "horizon": 5, "origins": 5, "seed": 1}
        accepted = client.post("/backtests", json=body | {"n_paths": 100}).raise_for_status()
        client.delete(f"/series/{name}").raise_for_status()
        job = ended(client, accepted.headers["Location"])
        reports.append(get(client, f"{job['result_url']}/by_lead"))
    assert reports[0] == reports[1]
