"""The linear engine's three fits, against simulations and closed forms."""

import numpy as np
import pytest
from arch.data import nasdaq
from scipy.optimize import minimize_scalar
from scipy.stats import multivariate_normal

import volt_core
from tests.support.simulations import random_walk, sabr
from volt_core.models.volt.engines.interface import (
    NOISE_RATIO_BOUNDS,
    VOLATILITY_GP_NOISE,
    VOLVOL_BOUNDS,
)
from volt_core.models.volt.engines.linear.gpcv import fit_gpcv
from volt_core.models.volt.engines.linear.local_level import fit_data_gp, fit_volatility_gp


@pytest.mark.parametrize("seed", range(4))
def test_gpcv_recovers_a_simulated_sabr_volatility(seed):
    prices, truth = sabr(1500, seed)
    result = volt_core.forecast(prices, 1, "volt", lookback=1500)
    errors = np.log(result.volatility / truth)
    rolling = np.sqrt(np.convolve(np.diff(np.log(prices)) ** 2, np.ones(20) / 20, "valid"))
    assert result.converged
    assert np.corrcoef(np.log(result.volatility), np.log(truth))[0, 1] > 0.9
    assert abs(errors.mean()) < 0.06
    assert errors.std() < 0.7 * np.log(rolling / truth[20:]).std()
    assert result.parameters["gpcv_volvol"] == pytest.approx(0.05, rel=0.3)


def test_gpcv_intervals_cover_the_true_log_volatility():
    inside = []
    for seed in range(10):
        prices, truth = sabr(800, seed)
        q = fit_gpcv(np.diff(np.log(prices)) ** 2, np.arange(1.0, 800))
        inside.append(np.abs(np.log(truth[1:]) - q.mean) < 1.645 * np.sqrt(q.variance))
    assert np.mean(inside) == pytest.approx(0.9, abs=0.04)


def test_with_constant_returns_the_elbo_is_the_gaussian_likelihood():
    q = fit_gpcv(np.full(200, 4.0), np.arange(1.0, 201))
    assert q.volvol == pytest.approx(VOLVOL_BOUNDS[0])
    assert np.exp(q.log_volatility) == pytest.approx(2, rel=1e-4)
    assert q.elbo == pytest.approx(-100 * (np.log(2 * np.pi * 4) + 1), abs=1e-3)


def test_gpcv_finds_the_higher_of_two_peaks():
    squared = np.diff(np.log(nasdaq.load()["Adj Close"].iloc[3879:3949])) ** 2
    constant = -69 / 2 * (1 + np.log(2 * np.pi * squared.mean()))
    assert fit_gpcv(squared, np.arange(1.0, 70)).elbo == pytest.approx(constant, abs=1e-3)


def test_volvol_is_capped_at_one_a_year():
    prices, _ = sabr(400, 0, volvol=0.2)
    assert volt_core.forecast(prices, 1, "volt").parameters["gpcv_volvol"] ** 2 == pytest.approx(
        1 / 252
    )


def test_the_volatility_gp_recovers_its_volvol_and_has_the_gaussian_likelihood():
    log_volatility, times = np.log(sabr(600, 1, volvol=0.04)[1]), np.arange(1.0, 601)
    gp = fit_volatility_gp(log_volatility, times)
    prior = multivariate_normal(
        log_volatility[0] - gp.volvol * times / 2,
        gp.volvol * np.minimum.outer(times, times) + VOLATILITY_GP_NOISE * np.eye(600),
    )
    assert np.sqrt(gp.volvol) == pytest.approx(0.04, rel=0.12)
    assert gp.log_marginal == pytest.approx(prior.logpdf(log_volatility))


def test_the_data_gp_recovers_scale_noise_and_drift():
    rng, n = np.random.default_rng(2), 20_000
    times, variances = np.arange(1.0, n + 1), rng.uniform(0.5, 1.5, n)
    walk = np.cumsum(np.sqrt(2 * variances) * rng.standard_normal(n))
    gp = fit_data_gp(5 + 0.3 * times + walk + rng.normal(0, 3, n), times, variances, "linear")
    assert (gp.scale, gp.noise, gp.drift) == pytest.approx((2, 9, 0.3), rel=0.1)


def test_missing_observations_are_elapsed_time():
    prices = random_walk(6000, 3)
    sparse = prices.where(np.arange(6000) % 4 == 3)
    result = volt_core.forecast(sparse, 1, "volt", lookback=1500)
    assert result.volatility.mean() == pytest.approx(0.01, rel=0.06)
    assert any("elapsed time" in warning for warning in result.warnings)


def test_coarse_ticks_do_not_collapse_the_volatility():
    prices = random_walk(400, 4, volatility=0.003).round()
    assert (prices.diff() == 0).mean() > 0.7
    result = volt_core.forecast(prices, 100, "volt", n_paths=4000)
    assert np.log(result.paths[:, -1]).std() == pytest.approx(0.03, rel=0.5)


@pytest.mark.parametrize("noise", [0, 0.3, 3, 3000])
def test_the_search_for_the_noise_finds_the_peak_that_scipy_does(noise):
    rng, times = np.random.default_rng(5), np.arange(1.0, 81)
    values = rng.standard_normal(80).cumsum() + noise * rng.standard_normal(80)

    def cost(log_ratio):
        covariance = np.minimum.outer(times, times) + np.exp(log_ratio) * np.eye(80)
        weights = np.linalg.solve(covariance, np.ones(80))
        residuals = values - weights @ values / weights.sum()
        scale = residuals @ np.linalg.solve(covariance, residuals) / 80
        return (np.linalg.slogdet(scale * covariance)[1] + 80 * (1 + np.log(2 * np.pi))) / 2

    best = minimize_scalar(cost, bounds=np.log(NOISE_RATIO_BOUNDS), options={"xatol": 1e-6})
    gp = fit_data_gp(values, times, np.ones(80), "constant")
    assert gp.log_marginal == pytest.approx(-best.fun, abs=1e-5)
    assert np.log(gp.noise / gp.scale) == pytest.approx(best.x, abs=2e-3)
