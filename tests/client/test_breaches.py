import pytest

from tests.support.api import prices

QUICK = {"model": "random_walk", "n_paths": 200, "backtest_origins": 0}


def test_the_latest_forecast_and_its_breaches(volt):
    series = prices(301)
    id = volt.upload(series[:300], "breached")
    kept = volt.forecast(id, 3, **QUICK).wait()
    volt.forecast(id, 3, latest=False, **QUICK).wait()
    assert volt.latest(id, model="random_walk").id == kept.id
    quiet = volt.breaches(id)
    volt.upload(series[300:] * 1.2, id, merge=True)
    found = volt.breaches(id, start=series.index[300].date())
    assert quiet.empty and list(quiet) == list(found)
    assert list(found.index) == [series.index[300]]
    assert found["high"].iloc[0] == kept.bands()["p95"].iloc[0]


def test_either_name_chooses_a_series(volt):
    joint = volt.forecast(prices().to_frame("a").assign(b=prices(seed=1)), 3, backtest_origins=0)
    assert joint.bands(series_id="b").equals(joint.bands().loc["b"])
    for ask in (joint.bands, joint.paths, joint.volatility, joint.value_at_risk):
        assert ask(series="b").equals(ask(series_id="b"))
    assert joint.calibration(series_id="b") == joint.calibration("b")
    with pytest.raises(TypeError, match="seris"):
        joint.bands(seris="b")
