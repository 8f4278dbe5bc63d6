import numpy as np
import pytest

import volt_core
from tests.support.simulations import random_walk
from volt_core.models.volt.magpie import Magpie


def ema(values, k):
    weights = (1 - 2 / (k + 1)) ** np.arange(k)
    padded = np.concatenate([np.full(k - 1, values[0]), values])
    return np.convolve(padded, weights / weights.sum(), "valid")


@pytest.mark.parametrize("k", [1, 2, 7, 50, 500])
def test_the_running_averages_equal_the_written_out_sums(k):
    values = np.random.default_rng(k).normal(5, 1, 200).cumsum()
    once = ema(values, k)
    twice = ema(once, k)
    expected = {"ema": once, "dema": 2 * once - twice, "tema": 3 * once - 3 * twice + ema(twice, k)}
    for average, truth in expected.items():
        np.testing.assert_allclose(Magpie(average, k).means(values)[1:], truth)


def test_the_weights_sum_to_one():
    np.testing.assert_allclose(Magpie("ema", 300).means(np.full(400, 4.6)), 4.6)


def test_magpie_follows_a_trend_that_a_constant_mean_does_not():
    prices = random_walk(400, 0, volatility=0.002, drift=0.002)
    growth = {
        model: np.log(volt_core.forecast(prices, 50, model).quantiles(0.5)[-1] / prices.iloc[-1])
        for model in ("volt", "magpie")
    }
    assert growth["volt"] == pytest.approx(0, abs=0.01)
    assert growth["magpie"] == pytest.approx(0.1, abs=0.02)


@pytest.mark.parametrize("mean", ["ema", "dema", "tema"])
@pytest.mark.parametrize("k", [1, 2, 5, 20])
def test_a_small_k_is_never_silently_wild(mean, k):
    try:
        result = volt_core.forecast(
            random_walk(400, 1), 100, {"name": "magpie", "mean": mean, "k": k}
        )
    except volt_core.FitError as error:
        assert "run away" in str(error)
        assert "larger k" in str(error)
    else:
        assert np.isfinite(result.paths).all()
        assert (result.paths > 0).all()
        assert any("own drift" in warning for warning in result.warnings)


def test_the_default_k_gives_no_warning():
    assert volt_core.forecast(random_walk(400, 1), 100, "magpie").warnings == ()
