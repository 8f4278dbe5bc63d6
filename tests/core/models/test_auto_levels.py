"""`auto` on wind and generic series, against a dense GP and simulations."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.stats import multivariate_normal, norm

import volt_core
from tests.support.simulations import wind
from volt_core.models.auto.reverting_gp import fit_variances
from volt_core.models.auto.state_space import StateSpace
from volt_core.simulation.device import Device


def auto(series, horizon, kind, n_paths=4000, **options):
    return volt_core.forecast(series, horizon, {"name": "auto"} | options, kind, n_paths)


def small_model(n=60):
    rng = np.random.default_rng(0)
    model = StateSpace(
        loadings=rng.uniform(0.5, 1.5, (n, 4)),
        persistence=np.array([0.0, 0.6, 0.95, 1.0]),
        group=np.arange(4),
        variances=np.array([0.3, 0.5, 1.0, 2.0]),
        elapsed=rng.choice([1.0, 1.0, 3.0], n),
    )
    return model, rng.multivariate_normal(np.zeros(n), dense_covariance(model))


def dense_covariance(model):
    times = model.elapsed.cumsum()
    lags = np.abs(times[:, None] - times)
    parts = zip(model.loadings.T, model.persistence, model.variances, strict=True)
    return sum(variance * np.outer(z, z) * persistence**lags for z, persistence, variance in parts)


def test_the_filter_gives_the_dense_posterior():
    model, values = small_model()
    covariance = dense_covariance(model)
    weights = np.linalg.solve(covariance[:50, :50], covariance[:50, 50:])
    filtered = model.filter(np.r_[values[:50], np.full(10, np.nan)], -np.inf)
    np.testing.assert_allclose(filtered.mean[50:], values[:50] @ weights)
    np.testing.assert_allclose(
        filtered.variance[50:], np.diag(covariance[50:, 50:] - covariance[50:, :50] @ weights)
    )


def test_the_fit_reaches_the_peak_of_the_dense_posterior():
    model, values = small_model(200)
    medians, widths = np.full(4, 0.1), np.full(4, 1.5)

    def log_posterior(variances):
        covariance = dense_covariance(replace(model, variances=variances))
        prior = norm.logpdf(np.log(variances), np.log(medians), widths).sum()
        return multivariate_normal(cov=covariance).logpdf(values) + prior

    fitted, converged = fit_variances(
        replace(model, variances=medians), values, -np.inf, medians, widths
    )
    assert converged
    peak = log_posterior(fitted.variances)
    assert peak > log_posterior(medians) + 10
    for change in np.exp(np.r_[np.eye(4), -np.eye(4)] / 2):
        assert log_posterior(fitted.variances * change) < peak + 0.1


def test_wind_learns_the_daily_cycle_and_the_chance_of_calm():
    speeds = wind(2000, 0, mean=0.8)
    paths = auto(speeds, 120, "wind").paths[:, -24:]
    hours = (speeds.index[-1].hour + np.arange(97, 121)) % 24
    root, spread = 0.8 + 0.5 * np.cos(2 * np.pi * (hours - 15) / 24), 0.55
    np.testing.assert_allclose(np.median(paths, 0), root**2, atol=0.25)
    calm = norm.cdf((np.sqrt(0.05) - root) / spread)
    np.testing.assert_allclose((paths == 0).mean(0), calm, atol=0.12)
    assert calm.max() > 0.4


def test_wind_paths_persist_as_the_history_does():
    speeds = wind(2000, 1, cycle=0)
    paths = auto(speeds, 200, "wind", 500).paths[:, 50:]
    for lag in (1, 4):
        drawn = np.corrcoef(paths[:, :-lag].ravel(), paths[:, lag:].ravel())[0, 1]
        assert drawn == pytest.approx(speeds.autocorr(lag), abs=0.1)


def test_wind_is_calibrated_on_a_simulation():
    report = volt_core.backtest(wind(3000, 2), 24, "auto", "wind", 200, origins=60, lookback=400)
    assert report.report().coverage["90"] == pytest.approx(0.9, abs=0.035)
    assert report.report().calibration_error < 0.03


def test_wind_parts_can_be_switched_off():
    speeds = wind(800, 3, mean=0.8)
    whole = auto(speeds, 96, "wind")
    assert np.ptp(auto(speeds, 96, "wind", cycle=False).quantiles(0.5)[-24:]) < 0.3
    assert np.ptp(whole.quantiles(0.5)[-24:]) > 1
    walk = auto(speeds, 96, "wind", mean_reversion=False, climatology=False)
    assert walk.quantiles(0.95)[-1] > 2 * whole.quantiles(0.95)[-1]
    assert np.mean(auto(speeds, 96, "wind", calm=False).paths == 0) < np.mean(whole.paths == 0)


def test_a_site_that_is_never_calm_is_seldom_forecast_calm():
    assert np.mean(auto(wind(800, 4, mean=3), 48, "wind").paths == 0) < 0.01


def test_wind_takes_any_units_and_either_device():
    speeds = wind(400, 5)
    plain = auto(speeds, 60, "wind", 50)
    np.testing.assert_allclose(
        auto(speeds * 1e9, 60, "wind", 50).paths / 1e9, plain.paths, atol=1e-6
    )
    on_torch = volt_core.forecast(speeds, 60, "auto", "wind", 50, device=Device("cpu", True))
    np.testing.assert_allclose(on_torch.paths, plain.paths, atol=1e-9)


@pytest.mark.parametrize("persistence", [0.0, 0.5, 0.9, 1.0])
def test_a_generic_autoregression_gets_its_closed_form_bands(persistence):
    values = lfilter([1], [1, -persistence], np.random.default_rng(6).standard_normal(2000)) - 50
    result = auto(values, 40, "generic", 10_000)
    leads = np.arange(1, 41)
    spread = np.sqrt(np.cumsum(persistence ** (2 * (leads - 1.0))))
    low, median, high = result.quantiles([0.05, 0.5, 0.95])
    assert result.converged
    np.testing.assert_allclose(
        (median - (values[-1] + 50) * persistence**leads + 50) / spread, 0, atol=0.3
    )
    np.testing.assert_allclose((high - low) / (2 * 1.645 * spread), 1, atol=0.2)


@pytest.mark.parametrize("kind", ["wind", "generic"])
def test_a_smooth_series_gets_its_closed_form_bands(kind):
    poles = np.poly([0.95, 0.7])
    values = 100 + lfilter([1], poles, np.random.default_rng(9).standard_normal(2000))
    spread = np.sqrt(np.cumsum(lfilter([1], poles, np.eye(20)[0]) ** 2))

    def width(**options):
        low, high = auto(values, 20, kind, **options).quantiles([0.05, 0.95])
        return (high - low) / (2 * 1.645 * spread)

    np.testing.assert_allclose(width(), 1, atol=0.2)
    assert width(inertia=False)[5] < 0.8


def test_a_generic_series_keeps_a_clear_trend_and_season():
    months = np.arange(252)
    truth = 0.5 * months + 10 * np.sin(2 * np.pi * months / 12)
    noisy = truth[:240] + np.random.default_rng(7).standard_normal(240)
    series = pd.Series(noisy, pd.date_range("2000-01-01", periods=240, freq="MS"))
    result = auto(series, 12, "generic")
    np.testing.assert_allclose(result.quantiles(0.5), truth[240:], atol=1.2)
    assert result.parameters["annual_drift"] == pytest.approx(6, rel=0.05)
    assert result.parameters["period"] == 12


def test_a_stated_drift_moves_a_generic_series():
    values = np.random.default_rng(8).standard_normal(500).cumsum()
    moved = auto(values, 252, "generic", drift=20.0).quantiles(0.5)[-1] - values[-1]
    assert moved == pytest.approx(20, abs=4)
