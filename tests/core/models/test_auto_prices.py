"""`auto` on prices: each part does what it says, against simulations with known parameters."""

import numpy as np
import pytest
from scipy import stats

import volt_core
from tests.support.simulations import random_walk
from volt_core.simulation.device import CPU
from volt_core.simulation.sampling import Sampler


def stochastic_volatility(n, seed, leverage=-0.5, freedom=5):
    """Prices, and the standard deviation of each return."""
    rng = np.random.default_rng(seed)
    numerators, own = rng.standard_normal((2, n))
    log_scale = np.zeros(n)
    for t in range(1, n):
        shock = leverage * numerators[t - 1] + np.sqrt(1 - leverage**2) * own[t]
        log_scale[t] = 0.97 * log_scale[t - 1] + 0.09 * shock
    scale = 0.01 * np.exp(log_scale)
    returns = scale * numerators * np.sqrt(freedom / rng.chisquare(freedom, n))
    return 100 * np.exp(returns.cumsum()), scale * np.sqrt(freedom / (freedom - 2))


def auto(series, horizon=100, kind="stock", n_paths=4000, seed=0, **options):
    return volt_core.forecast(series, horizon, {"name": "auto"} | options, kind, n_paths, seed)


def returns_of(result):
    return np.diff(np.log(result.paths), axis=1)


def signs_and_sizes(result):
    returns = returns_of(result)
    return np.sign(returns), np.minimum(np.abs(returns), 0.1)


def lagged(first, second):
    return np.corrcoef(first[:, :-1].ravel(), second[:, 1:].ravel())[0, 1]


PRICES, VOLATILITY = stochastic_volatility(2000, 0)


def test_auto_is_the_default_and_uses_a_long_history():
    result = volt_core.forecast(PRICES, 1)
    assert (result.model.name, len(result.history)) == ("auto", 2000)


def test_it_recovers_the_volatility_the_tails_and_the_leverage():
    result = auto(PRICES)
    errors = np.log(result.volatility / VOLATILITY)[50:]
    assert abs(errors.mean()) < 0.08
    assert errors.std() < 0.7 * np.log(VOLATILITY).std()
    assert result.parameters["degrees_of_freedom"] == pytest.approx(5, abs=1.5)
    assert result.parameters["leverage"] == pytest.approx(-0.5, abs=0.15)


def test_one_day_value_at_risk_is_breached_at_its_nominal_rate():
    prices = stochastic_volatility(8000, 3)[0]
    # A seed each, or one sample's error in the tail would repeat at every origin.
    ranks = np.array([
        np.mean(auto(prices[end - 300 : end], 1, seed=end, drift=0.0).paths < prices[end])
        for end in range(300, 8000, 5)
    ])  # fmt: skip
    assert np.mean(ranks < 0.05) == pytest.approx(0.05, abs=0.015)
    assert np.mean(ranks < 0.01) == pytest.approx(0.01, abs=0.007)


def test_paths_behave_like_prices():
    result = auto(PRICES)
    returns = returns_of(result)
    signs, sizes = signs_and_sizes(result)

    assert abs(lagged(returns, returns)) < 0.01
    assert lagged(sizes, sizes) > 0.05
    assert lagged(signs, sizes) < -0.015
    assert stats.skew(returns.sum(1)) < -0.2
    assert returns.std() == pytest.approx(np.sqrt(np.mean(result.volatility_paths**2)), rel=0.03)


def test_each_part_can_be_switched_off():
    def shocks(result):
        return (returns_of(result) / result.volatility_paths[:, 1:]).ravel()

    assert stats.kurtosis(shocks(auto(PRICES))) > 2
    assert stats.kurtosis(shocks(auto(PRICES, heavy_tails=False))) == pytest.approx(0, abs=0.1)
    assert lagged(*signs_and_sizes(auto(PRICES, leverage=False))) == pytest.approx(0, abs=0.006)
    assert auto(PRICES, volatility="one_scale").parameters["fast_volvol"] == 0

    def spread_at_the_end(**options):
        return np.log(
            auto(PRICES[:100], 1000, n_paths=500, **options).volatility_paths[:, -1]
        ).std()

    assert spread_at_the_end(volatility="brownian") > 1.3 * spread_at_the_end()
    assert auto(PRICES, parameter_uncertainty=False).parameters != auto(PRICES).parameters


def test_volatility_reverts_after_a_storm():
    prices = random_walk(1000, 2).to_numpy().copy()
    prices[-8:] *= np.exp(np.cumsum([-0.06, 0.05, -0.07, 0.04, -0.05, 0.06, -0.05, 0.04]))
    median = np.median(auto(prices, 500).volatility_paths, axis=0)
    assert median[0] > 0.016
    assert median[-1] == pytest.approx(0.0105, rel=0.15)


@pytest.mark.parametrize("past_drift", [-0.002, 0.002])
def test_drift_is_a_stated_prior_and_not_the_past_trend(past_drift):
    prices = random_walk(1000, 3, volatility=0.02, drift=past_drift)
    prior = 0.08 - 0.02**2 * 261 / 2
    assert auto(prices).parameters["annual_drift"] == pytest.approx(prior, abs=0.035)
    assert auto(prices, kind="fx").parameters["annual_drift"] == 0
    stated = auto(prices, 261, drift=-0.2)
    assert stated.parameters["annual_drift"] == -0.2
    assert np.log(stated.paths[:, -1] / prices.iloc[-1]).mean() == pytest.approx(-0.2, abs=0.01)


def test_a_crawling_peg_widens_the_bands_without_moving_them():
    crawl = random_walk(400, 4, volatility=0.0002, drift=0.0002)
    low, median, high = np.log(
        auto(crawl, kind="fx").quantiles([0.05, 0.5, 0.95])[:, -1] / crawl.iloc[-1]
    )
    assert low < -0.02 < 0.02 < high
    assert abs(median) < 0.002


def test_it_composes_with_the_papers_means():
    prices = random_walk(400, 0, volatility=0.002, drift=0.002)
    for options in ({"mean": "ema", "k": 200}, {"theta": 0.05}):
        paper = {"name": "magpie" if "k" in options else "volt"} | options
        np.testing.assert_allclose(
            auto(prices, 30, drift=0.0, **options).quantiles(0.5),
            volt_core.forecast(prices, 30, paper).quantiles(0.5),
            rtol=0.003,
        )


def test_a_gap_counts_as_elapsed_time():
    sparse = random_walk(6000, 3).where(np.arange(6000) % 4 == 3)
    assert auto(sparse).volatility[100:].mean() == pytest.approx(0.01, rel=0.08)


@pytest.mark.parametrize(("kind", "option"), [("wind", "drift"), ("stock", "period")])
def test_an_option_for_another_kind_is_refused(kind, option):
    with pytest.raises(volt_core.OptionError, match=f"{option}.*not for kind '{kind}'"):
        auto(PRICES, kind=kind, **{option: 5.0})


@pytest.mark.parametrize("freedom", [3.0, 7.5, 1e6])
def test_tabulated_factors_make_student_t_draws(freedom):
    sampler = Sampler(200, 4000, np.random.default_rng(0), CPU)
    draws = (sampler.normal() * sampler.student_factors(np.array([freedom]), np.zeros(4000, int)))[
        :, ::2
    ].ravel()
    assert stats.kstest(draws, stats.t(freedom).cdf).pvalue > 0.01
    assert np.mean(draws < stats.t(freedom).ppf(0.001)) == pytest.approx(0.001, rel=0.15)
