"""What comes out, checked against the paths and against the service's own tables."""

import numpy as np
import pandas as pd
import pytest

import volt_client
from tests.support.api import get, prices, result_of

QUICK = {"n_paths": 400, "backtest_origins": 2, "seed": 1}
# Each at its own scale, so that a mix-up of labels shows.
FRAME = pd.DataFrame(
    {"^GSPC": 100 * prices(seed=1), "EUR/USD": prices(seed=2) / 100, 7: prices(seed=3)}
)


def test_a_forecast_of_one_series(volt, http):
    forecast = volt.forecast(prices(), 5, quantiles=np.array([0.05, 0.5, 0.975]), **QUICK)
    bands, paths, url = forecast.bands(), forecast.paths(), f"/forecasts/{forecast.id}"
    assert list(bands) == ["p5", "p50", "p97_5"]
    assert list(bands.index) == list(pd.bdate_range("2021-02-24", periods=5))
    assert paths.shape == (5, 400)
    assert list(paths["path_7"]) == [row["path_7"] for row in get(http, f"{url}/paths")]
    np.testing.assert_allclose(bands["p50"], paths.median(axis=1))
    pd.testing.assert_frame_equal(forecast.paths(limit=3), paths.iloc[:, :3])
    assert forecast.volatility().query("step > 0").index.equals(bands.index)
    assert forecast.calibration() == get(http, f"{url}/calibration")
    assert not forecast.cancel()
    pd.testing.assert_frame_equal(volt.get_forecast(forecast.id).bands(), bands)


def test_risk_questions_agree_with_the_paths(volt):
    forecast = volt.forecast(prices(), 5, **QUICK)
    paths, last = forecast.paths(), prices().iloc[-1]
    falls = (1 - paths / paths.cummax().clip(lower=last)).cummax()
    for found, expected in [
        (forecast.quantiles([0.2])["p20"], paths.quantile(0.2, axis=1)),
        (forecast.value_at_risk(0.95)["value_at_risk"], last - paths.quantile(0.05, axis=1)),
        (forecast.probability(above=last)["probability"], (paths >= last).mean(axis=1)),
        (
            forecast.probability(below=last, touch=True)["probability"],
            (paths.cummin() <= last).mean(axis=1),
        ),
        (forecast.drawdown([0.9])["p90"], falls.quantile(0.9, axis=1)),
        (forecast.drawdown_probability(0.01)["probability"], (falls >= 0.01).mean(axis=1)),
    ]:
        pd.testing.assert_series_equal(found, expected, check_names=False)
    assert np.isnan(forecast.value_at_risk(0.9999, step=5)["value_at_risk"]).tolist() == [True]
    with pytest.raises(volt_client.InvalidRequestError, match="shars"):
        forecast.value_at_risk(shars=1)


def test_a_frame_gives_a_joint_forecast_under_its_own_names(volt):
    joint = volt.forecast(FRAME, 5, **QUICK)
    bands, paths = joint.bands(), joint.paths()
    assert list(bands.index.unique("series")) == list(FRAME)
    assert paths.index.equals(bands.index)
    for name in FRAME:
        np.testing.assert_allclose(bands.loc[name]["p50"], FRAME[name].iloc[-1], rtol=0.03)
    matrix = joint.correlations()
    assert list(matrix) == list(matrix.index) == list(FRAME)
    np.testing.assert_allclose(np.diag(matrix), 1)
    assert joint.calibration("EUR/USD")["series_id"].endswith("~EURUSD")
    held = joint.quantiles([0.1], units=pd.Series({"EUR/USD": 50, 7: -1}))
    expected = (50 * paths.loc["EUR/USD"] - paths.xs(7)).quantile(0.1, axis=1)
    np.testing.assert_allclose(held["p10"], expected)
    np.testing.assert_allclose(joint.quantiles([0.5], series=7)["p50"], bands.xs(7)["p50"])


def test_a_list_mixes_data_and_names(volt):
    volt.upload(prices(seed=4), "LISTED")
    places = {"mine": (50, 4), "LISTED": (51, 4)}
    joint = volt.forecast([prices().rename("mine"), "LISTED"], 3, coordinates=places, **QUICK)
    assert list(joint.bands().index.unique("series")) == ["mine", "LISTED"]
    assert [member["latitude"] for member in joint.details()["members"]] == [50, 51]


def test_a_batch_warns_of_what_failed(volt):
    batch = volt.batch([FRAME, "UNKNOWN"], 3, **QUICK)
    with pytest.warns(volt_client.VoltWarning, match="1 of 4 series"):
        bands = batch.bands()
    assert list(bands.index.unique("series")) == list(FRAME)
    assert "no stored series" in batch.items().loc["UNKNOWN", "error"]
    pd.testing.assert_frame_equal(batch.forecast("EUR/USD").bands(), bands.loc["EUR/USD"])
    with pytest.raises(volt_client.JobFailedError, match="no stored series"):
        batch.forecast("UNKNOWN")
    assert volt.get_batch(batch.id).job_id == batch.job_id
    with pytest.raises(volt_client.JobFailedError):
        volt.batch(["UNKNOWN"], 3).wait()


def test_a_batch_takes_a_tag_alone_or_beside_data(volt):
    volt.upload(FRAME[["^GSPC", 7]], "desk-{}", tags="desk")
    tagged = volt.batch(tag="desk", horizon=3, **QUICK)
    assert set(tagged.bands().index.unique("series")) == {"desk-^GSPC", "desk-7"}
    beside = volt.batch(prices().rename("mine"), 3, tag="desk", **QUICK)
    assert set(beside.bands().index.unique("series")) == {"mine", "desk-^GSPC", "desk-7"}
    with pytest.raises(volt_client.NotFoundError, match="No series has"):
        volt.batch(tag="nobody's", horizon=3)
    for incomplete in ({"horizon": 3}, {"tag": "desk"}):
        with pytest.raises(TypeError, match="data or a tag"):
            volt.batch(**incomplete)


def test_a_cancelled_batch_keeps_what_it_had_finished(volt, http):
    panel = [prices(seed=n).rename(n) for n in range(20)]
    batch = volt.batch(panel, 3, backtest_origins=50, seed=1)
    result_of(http, f"/jobs/{batch.items().loc[0, 'job_id']}")
    assert batch.cancel()
    finished = batch.items().query("status == 'succeeded'").index
    assert list(batch.bands().index.unique("series")) == list(finished)


def test_a_backtest(volt, http):
    data = [FRAME[["^GSPC", "EUR/USD"]], prices(10).rename("short")]
    backtest = volt.backtest(data, 3, models=["volt"], origins=3, n_paths=100)
    with pytest.warns(volt_client.VoltWarning, match="^short was left out"):
        scores = backtest.table()
    rows = get(http, f"/backtests/{backtest.id}/scores")
    assert scores["crps"].to_dict() == {row["model"]: row["crps"] for row in rows}
    assert list(backtest.table("by_series").loc["volt", "series"]) == ["^GSPC", "EUR/USD"]
    with pytest.warns(volt_client.VoltWarning, match="~short was left out"):
        pd.testing.assert_frame_equal(volt.get_backtest(backtest.id).table(), scores)
