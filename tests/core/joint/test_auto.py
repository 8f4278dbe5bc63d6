"""Joint `auto` against simulations whose dependence is known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import volt_core
from volt_core.joint.common_factor import strengthen
from volt_core.joint.dependence import ONE_BAND, SLOW_AND_FAST, estimate_dependence

BLOCKS = np.kron([[0.7, 0.2], [0.2, 0.7]], np.ones((3, 3))) + 0.3 * np.eye(6)


def as_prices(returns):
    return pd.DataFrame(100 * np.exp(0.01 * np.cumsum(returns, axis=0)))


def correlated(correlation, n, seed):
    return np.random.default_rng(seed).multivariate_normal(
        np.zeros(len(correlation)), correlation, n
    )


def joint(frame, horizon=20, kind="stock", n_paths=4000, seed=0, **options):
    return volt_core.forecast_joint(
        frame, horizon, {"name": "auto", **options}, kind, n_paths, seed
    )


def step_returns(result, step):
    return np.log(result.paths[:, step] / result.paths[:, step - 1])


def test_known_return_correlations_are_reported_and_drawn():
    result = joint(as_prices(correlated(BLOCKS, 1000, 0)), 60)
    assert np.abs(result.correlations["returns"] - BLOCKS).max() < 0.12
    drawn = np.corrcoef(np.concatenate([step_returns(result, step) for step in (40, 50, 59)]).T)
    assert np.abs(drawn - BLOCKS).max() < 0.15


def test_a_hedge_keeps_its_negative_correlation():
    result = joint(as_prices(correlated([[1, -0.8], [-0.8, 1]], 600, 1)), kind="fx")
    assert np.corrcoef(step_returns(result, 5).T)[0, 1] == pytest.approx(-0.8, abs=0.08)


def test_shared_volatility_is_found_where_returns_are_independent():
    rng = np.random.default_rng(2)
    volatility = np.exp(0.6 * np.sin(np.arange(1500) / 40))[:, None]
    result = joint(as_prices(volatility * rng.standard_normal((1500, 3))), kind="fx")
    pairs = np.triu_indices(3, 1)
    assert np.abs(result.correlations["returns"][pairs]).max() < 0.12
    assert result.correlations["volatility"][pairs].min() > 0.7


@pytest.mark.parametrize("kind", ["stock", "fx", "wind", "generic"])
def test_each_series_keeps_its_single_forecast(kind):
    frame = as_prices(correlated(BLOCKS, 400, 3)).iloc[:, :3] - (70 if kind == "generic" else 0)
    together = joint(frame, kind=kind, n_paths=20_000)
    for series in frame:
        alone = volt_core.forecast(frame[series], 20, "auto", kind, 20_000, seed=1)
        for step in (0, 19):
            test = stats.ks_2samp(together.paths[:, step, series], alone.paths[:, step])
            assert test.statistic < 0.025


def test_wild_days_come_together_even_without_correlation():
    returns = np.random.default_rng(4).standard_t(4, (1000, 2))
    sizes = np.abs(step_returns(joint(as_prices(returns), 2, "fx", 40_000), 1))
    wild = sizes > np.quantile(sizes, 0.99, axis=0)
    assert wild.all(axis=1).mean() > 5 * 0.01**2


def test_correlation_rises_after_a_shared_fall():
    calm = correlated(0.3 + 0.7 * np.eye(8), 600, 5)
    fallen = calm.copy()
    fallen[-6:] += np.array([-3, 2, -4, -3, 3, -4])[:, None]
    before, after = (np.corrcoef(step_returns(joint(as_prices(r)), 1).T) for r in (calm, fallen))
    assert after.mean() > before.mean() + 0.08


def test_a_portfolio_band_covers_what_it_says():
    correlation, covered = 0.5 + 0.5 * np.eye(6), []
    for seed in range(25):
        frame = as_prices(correlated(correlation, 300, seed))
        drawn = joint(frame, 5, n_paths=1000, drift=0.0).paths[:, -1] / frame.iloc[-1].to_numpy()
        low, high = np.quantile(drawn.mean(axis=1), [0.05, 0.95])
        truth = np.exp(0.01 * correlated(5 * correlation, 2000, 100 + seed)).mean(axis=1)
        covered.append(np.mean((low < truth) & (truth < high)))
    assert np.mean(covered) == pytest.approx(0.9, abs=0.025)


def test_shrinkage_beats_the_sample_correlation_of_many_short_series():
    truth = 0.4 + 0.6 * np.eye(40)
    surprises = correlated(truth, 35, 6)
    found = estimate_dependence(surprises, np.ones(35), ONE_BAND, None).one_step
    assert np.linalg.eigvalsh(found).min() > 0
    assert np.linalg.norm(found - truth) < 0.8 * np.linalg.norm(np.corrcoef(surprises.T) - truth)


def test_dates_that_partly_overlap_do_not_dilute_the_correlation():
    surprises = correlated([[1, 0.8], [0.8, 1]], 1500, 7)
    surprises[:900, 0] = surprises[1300:, 1] = np.nan
    found = estimate_dependence(surprises, np.ones(1500), ONE_BAND, None).one_step
    assert found[0, 1] == pytest.approx(0.8, abs=0.08)


def test_slow_weather_is_shared_where_gusts_are_not():
    rng = np.random.default_rng(8)
    weather = np.convolve(rng.standard_normal(4050), np.hanning(51), "valid")[:, None] / 5
    surprises = weather + rng.standard_normal((4000, 2))
    bands = estimate_dependence(surprises, np.ones(4000), SLOW_AND_FAST, None).bands
    assert abs(bands[0][0, 1]) < 0.05
    assert bands[-1][0, 1] > 0.85


def test_a_stronger_factor_gives_its_closed_form_and_keeps_normals_standard():
    correlation = 0.5 + 0.5 * np.eye(4)
    normals = correlated(correlation, 100_000, 9).T[None].copy()
    covariance = np.cov(strengthen(normals, correlation, np.array([3.0]))[0])
    # The first component has variance 2.5, and each series holds a quarter of it.
    added = 2 * 2.5 / 4
    assert covariance == pytest.approx((correlation + added) / (1 + added), abs=0.015)


@pytest.mark.parametrize("kind", ["stock", "wind"])
def test_copies_late_starts_halts_and_early_ends_all_give_finite_paths(kind):
    frame = as_prices(correlated(BLOCKS, 300, 10))
    frame[6] = frame[0]
    frame.iloc[:260, 1] = frame.iloc[-40:, 2] = np.nan
    frame.iloc[100:200, 3] = frame.iloc[100, 3]
    result = joint(frame, kind=kind, n_paths=501)
    assert result.paths.shape == (501, 20, 7)
    assert np.isfinite(result.paths).all()
    assert result.correlations["returns"][0, 6] > 0.95
    assert np.array_equal(result.paths, joint(frame, kind=kind, n_paths=501).paths)
