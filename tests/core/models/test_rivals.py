"""The paper's rival models against dense algebra, GPyTorch and known processes."""

import numpy as np
import pytest
import torch
from gpytorch.means import ConstantMean
from scipy import stats

import volt_core
from tests.support.simulations import random_walk, sabr
from volt_core.gp import stationary
from volt_core.models.baselines import lstm
from volt_core.models.volt.engines.dense.regression import Regression
from volt_core.models.volt.magpie import Magpie
from volt_core.models.volt.volatility.vhgp import fit_vhgp
from volt_core.options import resolve_model


def matern_covariance(times, amplitude, lengthscale, noise):
    r = np.sqrt(5) * np.abs(times[:, None] - times) / lengthscale
    return amplitude**2 * (1 + r + r * r / 3) * np.exp(-r) + noise**2 * np.eye(len(times))


def matern_draw(n):
    factor = np.linalg.cholesky(matern_covariance(np.arange(n), 2, 6, 0.3))
    return 10 + factor @ np.random.default_rng(0).standard_normal(n)


def fitted_covariance(result, times):
    found = result.parameters
    return matern_covariance(times, found["amplitude"], found["lengthscale"], found["noise"])


def test_matern_recovers_its_parameters_and_gives_the_textbook_posterior():
    values = matern_draw(300)
    values[250:270] = np.nan
    result = volt_core.forecast(values, 8, "matern", "generic")
    found = result.parameters
    assert result.converged
    recovered = [found[name] for name in ("amplitude", "lengthscale", "noise", "intercept")]
    assert recovered == pytest.approx([2, 6, 0.3, 10], rel=0.25)
    seen = np.flatnonzero(~np.isnan(values))
    joint, n = fitted_covariance(result, np.r_[seen, 300:308]), len(seen)
    gain = np.linalg.solve(joint[:n, :n], joint[:n, n:]).T
    mean = found["intercept"] + gain @ (values[seen] - found["intercept"])
    spread = np.sqrt(np.diag(joint[n:, n:] - gain @ joint[:n, n:]))
    np.testing.assert_allclose(result.log_density(mean + 1), stats.norm.logpdf(1, 0, spread))


def test_a_rollout_conditions_on_each_step_and_feeds_the_magpie_mean():
    values, theta = matern_draw(60), 0.2
    model = {"name": "matern", "mean": "dema", "k": 20, "theta": theta}
    result = volt_core.forecast(values, 6, model, "generic", n_paths=2)
    joint, series = fitted_covariance(result, np.arange(66)), values
    for n in range(60, 66):
        means = Magpie("dema", 20).means(series)
        centre = means[-1] + joint[n, :n] @ np.linalg.solve(joint[:n, :n], series - means[:-1])
        series = np.append(series, centre - theta * (centre - values.mean()))
    # The shocks of an antithetic pair cancel.
    np.testing.assert_allclose(result.paths.mean(0), series[60:])


@pytest.mark.parametrize("kernel", [stationary.matern, stationary.spectral_mixture])
def test_the_fit_is_a_peak_of_gpytorchs_own_likelihood(kernel):
    times, targets = torch.arange(80.0).double(), torch.tensor(stats.zscore(matern_draw(80)))
    gp = stationary.StationaryGp(times, targets, kernel(times, targets), fit_constant=True)
    assert gp.fit()
    peer = Regression(targets, times, ConstantMean(), gp.kernel)
    peer.mean_module.constant = targets.new_tensor(gp.constant)
    peer.set_noise(gp.log_noise.exp().item())
    with torch.no_grad():
        assert peer.log_marginal() == pytest.approx(gp.log_marginal)
        for shift in (0.1, -0.2):
            next(gp.kernel.parameters()).add_(shift)
            assert peer.log_marginal() < gp.log_marginal


def test_a_spectral_mixture_extends_a_wave():
    wave = np.sin(2 * np.pi * np.arange(160) / 17)
    noisy = wave[:120] + 0.1 * np.random.default_rng(0).standard_normal(120)
    result = volt_core.forecast(noisy, 40, "spectral_mixture", "generic")
    assert result.parameters["frequency_1"] == pytest.approx(1 / 17, rel=0.02)
    np.testing.assert_allclose(result.quantiles(0.5), wave[120:], atol=0.15)


def test_the_lstm_learns_an_autoregression():
    values, shocks = np.zeros(1000), np.random.default_rng(0).standard_normal(1000)
    for t in range(1, 1000):
        values[t] = 0.6 * values[t - 1] + shocks[t]
    values[-1] = 2
    result = volt_core.forecast(values, 4, "lstm", "generic", 600, lookback=1000)
    decay = 0.6 ** np.arange(1, 5)
    assert result.converged
    np.testing.assert_allclose(result.paths.mean(0), 2 * decay, atol=0.3)
    np.testing.assert_allclose(result.paths.std(0), np.sqrt((1 - decay**2) / 0.64), rtol=0.15)


def test_an_unfinished_fit_says_so(monkeypatch):
    monkeypatch.setattr(stationary, "_MAX_EVALUATIONS", 1)
    monkeypatch.setattr(lstm, "_UPDATES", 1)
    monkeypatch.setattr(lstm, "_LEARNING_RATE", 0.5)
    for model in ("matern", "lstm"):
        result = volt_core.forecast(random_walk(60, 0), 1, model, n_paths=2)
        assert "did not converge" in result.warnings[-1]


def test_the_vhgp_meets_the_dense_conditions_of_its_bound():
    rng = np.random.default_rng(0)
    times = np.cumsum(rng.integers(1, 4, 150)).astype(float)
    squared = (np.exp(np.sin(times / 20)) * rng.standard_normal(150)) ** 2
    fit = fit_vhgp(squared, np.diff(times))
    prior = fit.spread**2 * np.exp(-np.abs(times[:, None] - times) / fit.time_scale)
    sites, centred = squared * np.exp(fit.variance / 2 - fit.mean) / 2, fit.mean - fit.level
    covariance = np.linalg.inv(np.linalg.inv(prior) + np.diag(sites))
    np.testing.assert_allclose(centred, prior @ (sites - 0.5), atol=2e-3)
    np.testing.assert_allclose(fit.variance, np.diag(covariance), atol=1e-4)
    normal = torch.distributions.MultivariateNormal
    q = normal(torch.tensor(centred), torch.tensor(covariance))
    divergence = torch.distributions.kl_divergence(q, normal(0 * q.mean, torch.tensor(prior)))
    expected = np.sum(-fit.mean / 2 - sites - np.log(2 * np.pi) / 2)
    assert fit.converged
    assert fit.bound == pytest.approx(expected - divergence.item(), abs=0.01)


@pytest.mark.parametrize("method", ["vhgp", "garch"])
def test_other_methods_track_the_true_volatility(method):
    prices, truth = sabr(1500, 0)
    result = volt_core.forecast(prices, 1, {"name": "volt", "volatility": method}, lookback=1500)
    assert np.log(result.volatility / truth).std() < 0.5 * np.log(truth).std()
    assert np.median(result.volatility / truth) == pytest.approx(1, abs=0.12)


def test_the_gpcv_alone_forecasts_brownian_log_volatility_without_drift():
    prices = sabr(400, 2, volvol=0.08)[0]
    result = volt_core.forecast(prices, 100, "gpcv", n_paths=10_000)
    logs = np.log(result.volatility_paths)
    np.testing.assert_allclose(logs.mean(0), logs[:, 0].mean())
    assert np.diff(logs).std() == pytest.approx(result.parameters["gpcv_volvol"], rel=0.01)
    shocks = np.diff(np.log(result.paths), prepend=np.log(prices[-1])) / result.volatility_paths
    np.testing.assert_allclose(shocks.std(0), 1, atol=0.05)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"model": {"name": "matern", "k": 5}}, "constant mean has no k"),
        ({"model": {"name": "volt", "volatility": "egarch"}}, "'vhgp'"),
        ({"model": "spectral_mixture", "lookback": 1001}, "at most 1000"),
        ({"model": "lstm", "horizon": 251}, "at most 250"),
        ({"model": "gjr_garch", "lookback": 20_001}, "at most 20000"),
    ],
)
def test_bad_options_are_refused_with_their_cause(arguments, message):
    with pytest.raises(volt_core.OptionError, match=message):
        volt_core.forecast(random_walk(50, 0), **arguments)


def test_wind_gets_the_papers_defaults():
    options = resolve_model({"name": "matern", "mean": "ema"}, "wind")
    assert (options.k, options.theta, options.slow) == (400, 0.01, True)
