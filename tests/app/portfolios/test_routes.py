import numpy as np
import pandas as pd
import pytest

import volt_core
from tests.support.api import get, prices, problem, result_of, run_forecast, upload
from tests.support.waiting import until

QUICK = {"horizon": 10, "backtest_origins": 0, "seed": 0, "n_paths": 1000}


@pytest.fixture
def closes(name):
    return pd.DataFrame({f"{name}-{seed}": prices(300, seed) for seed in (1, 2)})


@pytest.fixture
def book(client, name, closes):
    for column in closes:
        upload(client, column, closes[column][:-12])
    body = {"shares": dict(zip(closes, (0.6, -0.4), strict=True)), "value": 1e6}
    saved = client.put(f"/portfolios/{name}", json=body).json()
    assert saved.items() >= (body | {"id": name, "latest": None, "warnings": []}).items()
    return body


def test_latest_answers_as_the_risk_routes_and_a_forecast_keeps_its_holdings(client, name, book):
    url, latest = f"/portfolios/{name}", f"/portfolios/{name}/latest"
    assert "portfolio_id" in problem(client.get(f"{latest}/bands"), 404)
    forecast = run_forecast(client, portfolio_id=name, **QUICK)
    by_hand = {"shares": [f"{id}:{share}" for id, share in book["shares"].items()], "value": 1e6}
    var = get(client, f"{forecast}/value-at-risk", **by_hand)
    assert get(client, f"{latest}/value-at-risk") == var
    assert get(client, f"{latest}/bands") == get(client, f"{forecast}/quantiles", **by_hand)
    parts = pd.DataFrame(get(client, f"{latest}/contributions")).groupby("step").sum()
    for figure in ("value_at_risk", "expected_shortfall"):
        np.testing.assert_allclose(parts[figure], [row[figure] for row in var])
    assert len(get(client, f"{latest}/contributions", step=10)) == 2
    (row,) = (each for each in get(client, "/portfolios", limit=1000) if each["id"] == name)
    assert row["latest"]["limits"][1]["value_at_risk"] == pytest.approx(var[0]["value_at_risk"])

    counts = {"units": dict.fromkeys(book["shares"], 3)}
    assert "have changed" in client.put(url, json=counts).json()["warnings"][0]
    assert get(client, f"{forecast}/value-at-risk", portfolio_id=name) == var
    assert get(client, forecast)["portfolio"]["shares"] == book["shares"]
    client.put(f"{url}-2", json=counts)
    other = get(client, f"{forecast}/value-at-risk", portfolio_id=f"{name}-2")
    total = get(client, f"{forecast}/value-at-risk", portfolio="total")
    assert other[0]["value_at_risk"] == pytest.approx(3 * total[0]["value_at_risk"])

    tag = client.get(f"{latest}/bands").headers["ETag"]
    newer = run_forecast(client, portfolio_id=name, **QUICK)
    answer = client.get(f"{latest}/bands", headers={"If-None-Match": tag})
    assert (answer.status_code, answer.headers["Content-Location"]) == (200, f"{newer}/quantiles")
    assert len(get(client, "/forecasts", portfolio_id=name)) == 2

    assert client.delete(url).status_code == 204
    assert get(client, f"{forecast}/value-at-risk") == var
    assert client.put(url, json=counts).json()["latest"] is None


def test_latest_is_narrowed_by_model_or_schedule(client, name, book):
    def latest(**query):
        return client.get(f"/portfolios/{name}/latest/value-at-risk", params=query | {"step": 1})

    body = {"forecast": {"portfolio_id": name, **QUICK}, "interval_seconds": 3600}
    schedule = client.post("/schedules", json=body).raise_for_status().json()["id"]
    until(lambda: get(client, f"/schedules/{schedule}")["last_status"] == "succeeded")
    scheduled = "/forecasts/" + get(client, f"/schedules/{schedule}")["last_forecast_id"]
    other = run_forecast(client, portfolio_id=name, model="volt", **QUICK)
    for query, url in [
        ({}, other),
        ({"model": "auto"}, scheduled),
        ({"schedule_id": schedule}, scheduled),
    ]:
        assert latest(**query).headers["Content-Location"] == f"{url}/value-at-risk?step=1"
    neither = problem(latest(model="volt", schedule_id=schedule), 404)
    assert "by the model 'volt' from schedule" in neither
    client.delete(f"/schedules/{schedule}").raise_for_status()


def test_the_live_record_follows_outcomes_through_a_split(client, name, book, closes):
    forecast = run_forecast(client, portfolio_id=name, **QUICK)
    url = f"/portfolios/{name}"
    assert get(client, f"{url}/calibration") == []
    first, second = closes
    upload(client, second, closes[second])
    assert get(client, f"{url}/profit-and-loss") == get(client, url)["warnings"] == []
    assert "0.95 or 0.99" in problem(client.get(f"{url}/profit-and-loss?level=0.9"), 422)
    client.post(
        "/series",
        json={
            "id": first,
            "kind": "stock",
            "timestamps": list(closes.index.strftime("%Y-%m-%d")),
            "values": list(closes[first] / 2),
            "overwrite": True,
        },
    ).raise_for_status()
    assert "has a newer value" in get(client, url)["warnings"][0]
    var = get(client, f"{forecast}/value-at-risk")
    client.delete(forecast)
    # Its outcomes were known when it was requested, so this one is no evidence.
    run_forecast(client, portfolio_id=name, as_of=f"{closes.index[-20]:%Y-%m-%d}", **QUICK)
    rows = get(client, f"{url}/profit-and-loss", level=0.99)
    assert [row["step"] for row in rows] == [1, 10]
    for row in rows:
        returns = closes.loc[row["time"]] / closes.iloc[-13] - 1
        assert row["profit_and_loss"] == pytest.approx(returns @ [6e5, -4e5])
        assert row["value_at_risk"] == pytest.approx(var[row["step"] - 1]["value_at_risk"])
    assert [test["forecasts"] for test in get(client, f"{url}/calibration")] == [1] * 8


def test_a_backtest_equals_the_librarys(client, name, book, closes):
    options = {"origins": 12, "seed": 3, "lookback": 100}
    accepted = client.post("/backtests", json={"portfolio_id": name, **options})
    url = result_of(client, accepted.headers["Location"])
    record = volt_core.backtest_portfolio(closes[:-12], **book, **options)
    tests = [test.model_dump() for test in record.tests()]
    assert get(client, f"{url}/value_at_risk") == get(client, url)["value_at_risk"] == tests
    found = pd.DataFrame(get(client, f"{url}/profit-and-loss"))
    for column in ("profit_and_loss", "value_at_risk"):
        np.testing.assert_allclose(found[column], record.profit_and_loss()[column])
    ranged = {"from": found["time"].iloc[-1], "step": 10, "format": "csv"}
    first = client.get(f"{url}/profit-and-loss", params=ranged)
    assert len(first.text.splitlines()) == 3
    assert (
        client.get(first.url, headers={"If-None-Match": first.headers["ETag"]}).status_code == 304
    )
    assert "Profit and loss" in client.get(f"{url}/plot.svg").text
    assert "/value-at-risk" in problem(client.get(f"{url}/scores"), 404)


def test_a_schedule_keeps_the_name(client, name, book):
    body = {"forecast": {"portfolio_id": name}, "cron": "0 0 1 1 *"}
    assert client.post("/schedules", json=body).json()["forecast"] == body["forecast"]
    body["forecast"]["portfolio_id"] = "nobody's"
    assert "no portfolio" in problem(client.post("/schedules", json=body), 404)


def test_counts_and_currencies_are_doubted_in_the_forecast_too(client, name, book, closes):
    client.patch(f"/series/{closes.columns[0]}", json={"unit": "EUR"}).raise_for_status()
    saved = client.put(f"/portfolios/{name}", json={"shares": dict.fromkeys(closes, 100)}).json()
    counts, currencies = saved["warnings"]
    assert "look like counts" in counts and "EUR for" in currencies and "USD for" in currencies
    forecast = get(client, run_forecast(client, portfolio_id=name, **QUICK | {"n_paths": 20}))
    assert forecast["warnings"][:2] == saved["warnings"]


def test_a_holdings_file_is_saved(client, name):
    file = "Ticker;Gewicht\nSAP.DE;60,5 %\nBMW.DE;-39,5 %\n".encode("utf-16")
    saved = client.put(f"/portfolios/{name}", files={"file": file}, data={"value": "500"}).json()
    assert (saved["shares"], saved["value"]) == ({"SAP.DE": 0.605, "BMW.DE": -0.395}, 500)
    assert "No series is stored for 'BMW.DE', 'SAP.DE'" in saved["warnings"][0]
    assert "'BMW.DE'" in problem(client.post("/forecasts", json={"portfolio_id": name}), 404)
    assert client.put(f"/portfolios/{name}", content=b"A,5\nB,2").json()["units"] == {
        "A": 5,
        "B": 2,
    }


@pytest.mark.parametrize(
    "file",
    [
        '{\n  "value": 7,\n  "shares": {"A": 0.5}\n}',
        '\ufeff{"shares": {"A": 0.5}}',
        '{"shares": [0.5], "ticker": ["A"]}',
    ],
)
def test_a_json_file_is_a_body_or_a_table(client, name, file):
    answer = client.put(f"/portfolios/{name}", files={"file": file.encode()}, data={"value": "9"})
    assert answer.json().items() >= {"shares": {"A": 0.5}, "value": 9}.items()


def test_holdings_of_two_kinds_are_doubted_when_saved(client, name, book, closes):
    upload(client, f"{name}-fx", prices(), kind="fx")
    saved = client.put(f"/portfolios/{name}", json={"units": {f"{name}-1": 1, f"{name}-fx": 1}})
    assert f"'{name}-fx' is fx and '{name}-1' is stock" in saved.json()["warnings"][-1]
    assert "one kind" in problem(client.post("/forecasts", json={"portfolio_id": name}), 422)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({}, "either shares or units"),
        ({"shares": {"A": 0}}, "Nothing is held"),
        ({"units": {"A": 1}, "value": 5}, "what shares divide"),
        ({"weights": {"A": 1}}, "weights"),
    ],
)
def test_bad_holdings_are_refused(client, name, body, cause):
    assert cause in problem(client.put(f"/portfolios/{name}", json=body), 422)
    problem(client.get(f"/portfolios/{name}"), 404)
