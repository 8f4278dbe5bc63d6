"""The three baselines against closed forms, known parameters and arch."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import stats

import volt_core
from tests.support.simulations import random_walk, wind
from volt_core.models.garch import fit_garch


def gjr_prices(n, seed):
    shocks = np.random.default_rng(seed).standard_t(6, n) * np.sqrt(4 / 6)
    variance, returns = 1.0, np.empty(n)
    for t, shock in enumerate(shocks):
        returns[t] = np.sqrt(variance) * shock
        variance = 0.05 + (0.03 + 0.14 * (shock < 0)) * returns[t] ** 2 + 0.85 * variance
    return 100 * np.exp(returns.cumsum() / 100)


def test_a_random_walk_is_lognormal():
    prices = random_walk(400, 0)
    result = volt_core.forecast(prices, 50, "random_walk", n_paths=20_000)
    spread = np.sqrt(np.mean(np.diff(np.log(prices)) ** 2) * np.arange(1, 51))
    truth = stats.lognorm(spread, scale=prices.iloc[-1])
    np.testing.assert_allclose(truth.cdf(result.quantiles(0.95)), 0.95, atol=0.006)
    np.testing.assert_allclose(result.log_density(truth.isf(1e-9)), truth.logpdf(truth.isf(1e-9)))


def test_gjr_garch_recovers_known_parameters():
    found = volt_core.forecast(gjr_prices(8000, 0), 1, "gjr_garch", lookback=8000).parameters
    coefficients = [found[name] for name in ("alpha", "gamma", "beta")]
    assert coefficients == pytest.approx([0.03, 0.14, 0.85], abs=0.035)
    assert found["degrees_of_freedom"] == pytest.approx(6, abs=1)


def test_gjr_garch_forecasts_as_arch_does():
    prices = gjr_prices(1000, 1)
    result = volt_core.forecast(prices, 20, "gjr_garch", n_paths=40_000, lookback=1000)
    fit = arch_model(100 * np.diff(np.log(prices)), mean="Zero", o=1, dist="t").fit(disp="off")
    variances, nu = fit.forecast(horizon=20).variance.to_numpy()[-1] / 1e4, fit.params["nu"]
    np.testing.assert_allclose((result.volatility_paths**2).mean(0), variances, rtol=0.03)
    first = stats.t(nu, scale=np.sqrt(variances[0] * (nu - 2) / nu))
    outcome = prices[-1] * np.exp(-0.04)
    expected = first.logpdf(-0.04) - np.log(outcome)
    assert result.log_density(np.full(20, outcome))[0] == pytest.approx(expected, abs=0.02)
    assert np.log(result.quantiles(0.01)[0] / prices[-1]) == pytest.approx(
        first.ppf(0.01), rel=0.05
    )


def explosive(data, gjr_t):
    return replace(fit_garch(data, gjr_t=gjr_t), beta=1.2)


def test_an_explosive_garch_falls_back_to_a_random_walk_and_says_so(monkeypatch):
    monkeypatch.setattr("volt_core.models.baselines.gjr_garch.fit_garch", explosive)
    result, walk = (
        volt_core.forecast(gjr_prices(99, 0), 5, m) for m in ("gjr_garch", "random_walk")
    )
    np.testing.assert_array_equal(result.paths, walk.paths)
    assert not result.converged
    assert "random walk instead" in result.warnings[0]


def test_volt_refuses_an_explosive_garch(monkeypatch):
    monkeypatch.setattr("volt_core.models.volt.volatility.garch.fit_garch", explosive)
    with pytest.raises(volt_core.FitError, match=r"explosive.*'gpcv'"):
        volt_core.forecast(gjr_prices(99, 0), 5, {"name": "volt", "volatility": "garch"})


@pytest.mark.parametrize("kind", ["wind", "generic"])
def test_climatology_draws_from_within_an_hour_of_the_time_of_day(kind):
    index = pd.date_range("2020-01-01", periods=24 * 10 + 7, freq="h")
    hours = pd.Series(index.hour, index, dtype=float)
    hours.iloc[100:111] = np.nan
    paths = volt_core.forecast(hours, 30, "climatology", kind).paths
    for step, drawn in enumerate(paths.T):
        assert set(drawn) == {(7 + step + shift) % 24 for shift in (-1, 0, 1)}


@pytest.mark.parametrize(
    "series",
    [wind(71, 0), wind(200, 0).to_numpy(), random_walk(100, 0)],
    ids=["short", "array", "daily"],
)
def test_climatology_draws_from_every_value_without_a_daily_clock(series):
    paths = volt_core.forecast(series, 2, "climatology", "wind", 5000).paths
    assert set(paths[:, 0]) == set(series)


def test_the_density_of_a_climatology_is_that_of_its_values():
    rng = np.random.default_rng(0)
    speeds = rng.gamma(4, size=20_000) * (rng.random(20_000) > 0.2)
    result = volt_core.forecast(speeds, 3, "climatology", "wind", lookback=20_000)
    expected = [0.2, *(0.8 * stats.gamma.pdf([3, 6], 4))]
    np.testing.assert_allclose(
        np.exp(result.log_density(np.array([0, 3, 6.0]))), expected, rtol=0.06
    )


@pytest.mark.parametrize("kind", ["stock", "fx"])
def test_climatology_is_refused_for_prices_before_any_fit(kind):
    with pytest.raises(volt_core.OptionError, match="random_walk"):
        volt_core.options.resolve_model("climatology", kind)


def test_a_climatology_does_not_rule_out_a_gale_after_a_calm():
    speeds = np.r_[np.zeros(390), np.full(10, 0.1)]
    result = volt_core.forecast(speeds, 1, "climatology", "wind")
    assert -40 < result.log_density(np.array([5.0]))[0] < -10
