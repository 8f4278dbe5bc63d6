from types import SimpleNamespace

import numpy as np
import pytest
import scoringrules
from scipy.stats import norm

import volt_core.evaluation.cases
from tests.support.simulations import random_walk, wind
from volt_core.data.transforms import Identity
from volt_core.evaluation.origins import backtest_span
from volt_core.evaluation.path_scores import score_paths
from volt_core.evaluation.scores import PERCENTILES, PointScores, summarise
from volt_core.simulation.density import mixture_log_density


def test_crps_and_median_error_match_scoringrules_and_numpy():
    rng = np.random.default_rng(0)
    paths, outcomes = rng.standard_t(3, (200, 30)), rng.normal(size=30)
    scores = score_paths(paths, outcomes, np.zeros(30), rng)
    expected = scoringrules.crps_ensemble(outcomes, paths.T, estimator="nrg", backend="numpy")
    np.testing.assert_allclose(scores.crps, expected)
    np.testing.assert_allclose(scores.absolute_error, np.abs(np.median(paths, 0) - outcomes))


def test_nll_matches_scoringrules():
    rng = np.random.default_rng(1)
    centres, spreads = rng.normal(size=(30, 50)), rng.uniform(0.5, 2, (30, 50))
    outcomes = rng.normal(size=30)
    np.testing.assert_allclose(
        -mixture_log_density(centres, spreads, Identity(), outcomes),
        scoringrules.logs_mixnorm(outcomes, centres, spreads, backend="numpy"),
    )


def report_for(draw_paths, draw_outcomes):
    rng = np.random.default_rng(2)
    rows = [
        score_paths(draw_paths(rng, (400, 20)), draw_outcomes(rng, 20), np.zeros(20), rng)
        for _ in range(300)
    ]
    scores = PointScores.stack(rows)
    return SimpleNamespace(**summarise(scores, "itself", scores.crps, np.arange(300)))


def test_bands_of_half_the_width_have_the_closed_form_curve():
    report = report_for(lambda rng, n: rng.normal(0, 0.5, n), lambda rng, n: rng.normal(0, 1, n))
    curve = norm.cdf(norm.ppf(PERCENTILES) / 2)
    np.testing.assert_allclose([point.observed for point in report.curve], curve, atol=0.02)
    assert report.calibration_error == pytest.approx(np.abs(curve - PERCENTILES).mean(), abs=0.005)
    assert report.squared_calibration_error == pytest.approx(
        np.mean((curve - PERCENTILES) ** 2), rel=0.1
    )
    assert report.coverage["90"] == pytest.approx(curve[94] - curve[4], abs=0.02)


def test_a_right_forecast_of_calm_is_calibrated():
    def half_calm(rng, n):
        return np.maximum(rng.normal(size=n), 0)

    assert report_for(half_calm, half_calm).calibration_error < 0.01


def test_a_backtest_of_a_random_walk_finds_the_closed_form_scores():
    report = volt_core.backtest(random_walk(5000, 0), 4, "volt", n_paths=400, origins=400).report()
    assert (report.origins, report.points, report.scale) == (400, 1600, "log")
    assert report.coverage["90"] == pytest.approx(0.9, abs=0.03)
    for lead in report.by_lead:
        spread = 0.01 * np.sqrt(lead.step)
        assert lead.crps == pytest.approx(spread / np.sqrt(np.pi), rel=0.1)
        assert lead.nll == pytest.approx(0.5 * np.log(2 * np.pi * np.e * spread**2), abs=0.1)


def test_an_origin_sees_nothing_after_it(monkeypatch):
    prices, seen = random_walk(900, 1), []
    real = volt_core.evaluation.cases.forecast_history
    monkeypatch.setattr(
        volt_core.evaluation.cases,
        "forecast_history",
        lambda past, *rest: seen.append(past) or real(past, *rest),
    )
    result = volt_core.backtest(prices, 10, n_paths=100, origins=5, lookback=200)
    assert list(result.origins) == [849, 859, 869, 879, 889]
    for origin, past in zip([*result.origins] * 2, seen, strict=True):  # the baseline too
        np.testing.assert_array_equal(past.values, prices.iloc[origin - 199 : origin + 1])


def test_the_span_holds_all_that_a_backtest_uses():
    prices, options = random_walk(3000, 2), {"horizon": 30, "origins": 6, "lookback": 200}
    recent = prices[-backtest_span(**options) :]
    whole, part = (volt_core.backtest(series, **options).report() for series in (prices, recent))
    assert whole == part


def test_missing_outcomes_are_left_out_and_progress_is_reported():
    speeds, shares = wind(600, 0), []
    last = volt_core.backtest(speeds, 12, kind="wind", origins=1).origins[-1]
    speeds.iloc[last + 8 : last + 11] = np.nan
    result = volt_core.backtest(speeds.dropna(), 12, kind="wind", origins=4, progress=shares.append)
    assert np.isnan(result.scores.crps[-1]).nonzero()[0].tolist() == [7, 8, 9]
    assert result.report().points == 45
    assert list(dict.fromkeys(shares)) == [0.25, 0.5, 0.75, 1]


def test_an_origin_inside_a_peg_is_skipped_and_counted():
    prices = random_walk(300, 3)
    prices.iloc[:260] = prices.iloc[259]
    report = volt_core.backtest(prices, 10, "volt", origins=6, lookback=100).report()
    assert (report.origins, report.skipped_origins) == (3, 3)


@pytest.mark.parametrize(("horizon", "needed"), [(10, 40), (100, 200), (500, 900)])
def test_a_short_history_is_told_how_much_it_needs(horizon, needed):
    with pytest.raises(volt_core.DataError, match=f"too short.*at least {needed}"):
        volt_core.backtest(random_walk(needed - 2, 0), horizon, "volt")
    assert volt_core.backtest(random_walk(needed, 0), horizon, "volt").report().origins == 1


def test_skill_is_over_the_baseline_on_the_same_origins():
    prices, options = random_walk(1000, 4), {"horizon": 10, "n_paths": 200, "origins": 30}
    report = volt_core.backtest(prices, model="magpie", **options).report()
    baseline = volt_core.backtest(prices, model="random_walk", **options).report()
    assert report.skill == pytest.approx(1 - report.crps / baseline.crps)
    assert report.skill_low < report.skill < report.skill_high
    assert (report.baseline, report.independent_windows) == ("random_walk", 30)
    assert "thin" not in report.summary
    assert (baseline.skill, baseline.skill_low) == (0, None)


def test_overlapping_origins_are_called_thin_evidence():
    report = volt_core.backtest(random_walk(600, 5), 100, "volt", n_paths=100).report()
    assert report.origins == 25
    assert report.independent_windows <= 3
    assert (report.skill_low, report.skill_high) == (None, None)
    assert "too thin" in report.summary
