"""Results as tables, words and pictures."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import volt_core
from tests.support.simulations import random_walk

PRICES = random_walk(200, 0).rename("<b>")
FRAME = pd.DataFrame({"z": PRICES, "<b>": random_walk(200, 1)})
COLUMNS = ["step", "p2_5", "p5", "p10", "p25", "p50", "p75", "p90", "p95", "p97_5"]
RESULTS = {
    "forecast": lambda: volt_core.forecast(PRICES, 5, n_paths=50),
    "array": lambda: volt_core.forecast(PRICES.to_numpy(), 5, n_paths=50),
    "joint": lambda: volt_core.forecast_joint(FRAME, 5, n_paths=50),
    "backtest": lambda: volt_core.backtest(PRICES, 5, n_paths=50, origins=3),
    "comparison": lambda: volt_core.compare(FRAME, 5, n_paths=50, origins=3),
}


def test_bands_are_the_quantiles_of_the_paths_by_time():
    result = RESULTS["forecast"]()
    bands = result.bands()
    assert (list(bands), bands.index.name) == (COLUMNS, "time")
    assert bands.index.equals(pd.bdate_range(PRICES.index[-1], periods=6)[1:])
    np.testing.assert_allclose(bands.p97_5, np.quantile(result.paths, 0.975, axis=0))
    assert f"{bands.p50.iloc[-1]:.6g}" in result.summary()
    bare = RESULTS["array"]()
    assert bare.times is None
    assert bare.bands([0.5]).step.tolist() == [1, 2, 3, 4, 5]


def test_joint_bands_are_long_and_a_late_series_shares_the_times():
    frame = FRAME.copy()
    frame.iloc[-3:, 0] = np.nan
    joint = volt_core.forecast_joint(frame, 2, n_paths=50)
    assert joint.times.equals(pd.bdate_range(PRICES.index[-1], periods=3)[1:])
    assert joint.members[1].times.equals(joint.times)
    bands = joint.bands()
    assert list(bands) == ["series_id", *COLUMNS]
    assert bands.series_id.tolist() == ["z", "<b>"] * 2
    np.testing.assert_allclose(bands.p50, np.median(joint.paths, axis=0).ravel())


@pytest.mark.parametrize("name", RESULTS)
def test_every_result_shows_itself_in_a_notebook(name):
    result = RESULTS[name]()
    page = result._repr_html_()
    assert "<table" in page
    assert "<b>" not in page
    assert "90% band" in result.summary() == str(result)
    assert result.plot()._repr_png_().startswith(b"\x89PNG")


def test_a_fan_can_be_drawn_on_the_users_axes():
    result, axes = RESULTS["forecast"](), Figure().subplots()
    assert result.plot(ax=axes) is axes.figure
    (median,) = [line for line in axes.lines if line.get_label() == "Median"]
    np.testing.assert_allclose(median.get_ydata()[1:], result.bands().p50)
