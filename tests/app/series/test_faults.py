"""A fault is named at upload and at forecast, and risk is measured from the sound value."""

import pytest

from tests.support.api import get, post_rows, prices, run_forecast, upload


def test_two_rows_in_pounds(client, name):
    closes = prices()
    upload(client, name, closes.iloc[:-2])
    days = list(closes.index[-2:].strftime("%Y-%m-%d"))
    (said,) = post_rows(client, name, days, list(closes.iloc[-2:] / 100)).json()["warnings"]
    assert "100 times too small in 2 of the rows" in said
    url = run_forecast(client, series_id=name, horizon=1, backtest_origins=0)
    assert said in get(client, url)["warnings"]
    (band,) = get(client, f"{url}/bands")
    (risk,) = get(client, f"{url}/value-at-risk", level=0.95)
    assert band["p50"] == pytest.approx(closes.iloc[-1], rel=0.01)
    assert risk["value_at_risk"] == pytest.approx(closes.iloc[-1] - band["p5"], rel=0.1)
