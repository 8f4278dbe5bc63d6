import uuid

import pytest

from tests.support.api import get, prices, problem, result_of, run_forecast, upload

QUESTIONS = {
    "/probability": "?above=100",
    "/drawdown/probability": "?above=0.01",
    "/weather-window": "?steps=2&above=90",
    "/ramp": "?size=1",
    "/value-at-risk": "?level=0.9&format=csv",
}


@pytest.mark.parametrize("joint", [False, True])
def test_every_route_of_a_forecast_answers_under_latest(client, name, joint):
    names = [name, f"{name}b"]
    for seed, each in enumerate(names):
        upload(client, each, prices(seed=seed))
    url = run_forecast(client, series_id=names if joint else name)
    paths = get(client, "/openapi.json")["paths"]
    by_id, latest = "/forecasts/{forecast_id}", "/series/{series_id}/forecasts/latest"
    resources = [path.removeprefix(by_id) for path in paths if path.startswith(by_id)]
    assert {"", "/paths", "/actuals", "/contributions", "/calibration/curve"} <= set(resources)
    for resource in resources:
        assert latest + resource in paths
        asked = resource + QUESTIONS.get(resource, "")
        answer = client.get(f"/series/{name}/forecasts/latest{asked}")
        if resource == "/energy" or (resource == "/correlations" and not joint):
            assert answer.status_code == client.get(url + asked).status_code >= 400
            continue
        location = answer.raise_for_status().headers["Content-Location"]
        assert location.startswith(url + resource)
        assert (f"series_id={name}" in location) == (joint and resource != "")
        assert answer.content == client.get(location).content
    if joint:
        whole = get(client, f"/series/{name}/forecasts/latest/quantiles", portfolio="equal")
        assert whole == get(client, f"{url}/quantiles", portfolio="equal")


@pytest.mark.parametrize("resource", ["bands", "quantiles"])
def test_an_experiment_stays_out_and_a_model_can_be_chosen(client, name, resource):
    def latest(**query):
        return client.get(f"/series/{name}/forecasts/latest/{resource}", params=query)

    upload(client, name, prices())
    walk = run_forecast(client, series_id=name, model="random_walk")
    first = latest()
    default = run_forecast(client, series_id=name)
    assert not get(client, run_forecast(client, series_id=name, latest=False))["latest"]
    assert latest().headers["Content-Location"] == f"{default}/{resource}"
    assert latest().headers["ETag"] != first.headers["ETag"]
    assert latest(model="random_walk").headers["Content-Location"] == f"{walk}/{resource}"
    assert "by the model 'magpie'" in problem(latest(model="magpie"), 404)
    assert "from schedule" in problem(latest(schedule_id=str(uuid.uuid4())), 404)
    for wrong in ("\0", "magpie(k=50)"):
        assert "without its options" in problem(latest(model=wrong), 422)


def test_each_name_of_a_thing_works_everywhere(client, name):
    upload(client, name, prices())
    url = run_forecast(client, series=name, model="random_walk")
    for base in (url, f"/series/{name}/forecasts/latest"):
        rows = get(client, f"{base}/value_at_risk", level=0.9)
        assert rows == get(client, f"{url}/value-at-risk", level=0.9)
    assert f"\n{name}," in client.get("/series?format=csv&limit=1000").text

    def ran(route, **body):
        accepted = client.post(route, json={"horizon": 1, "n_paths": 50} | body)
        return result_of(client, accepted.raise_for_status().headers["Location"])

    batch = ran("/batches", tickers=[name], model="random_walk", backtest_origins=0)
    assert get(client, f"{batch}/bands")[0]["series_id"] == name
    for named in ({"tickers": [name]}, {"series": [name]}):
        url = ran("/backtests", models=["random_walk"], origins=3, lookback=50, **named)
        assert get(client, url)["series_ids"] == [name]
    assert get(client, f"{url}/value-at-risk") == get(client, f"{url}/value_at_risk")
    for table in ("by_series", "value-at-risk", "history"):
        rows = get(client, f"{url}/{table}")
        assert [row["series_id"] for row in rows] == [row["series"] for row in rows]
