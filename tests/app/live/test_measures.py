import numpy as np
import pytest
import scoringrules
from scipy import stats

from app.live.measures import LEVELS, readjustment, score_quantiles
from app.live.report import describe_coverage
from volt_core.result import path_quantiles


def score(paths, outcomes, kind):
    return score_quantiles(path_quantiles(paths, LEVELS), outcomes, kind, np.random.default_rng(0))


def test_prices_score_as_the_closed_form_of_their_logs():
    logs = np.linspace(-6, 6, 49)
    paths = np.tile(stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)[:, None], len(logs))
    scores = score(np.exp(paths), np.exp(logs), "stock")
    np.testing.assert_allclose(scores.crps, scoringrules.crps_normal(logs, 0, 1), rtol=2e-3)
    np.testing.assert_allclose(scores.rank, stats.norm.cdf(logs), atol=1e-3)
    np.testing.assert_allclose(scores.absolute_error, np.abs(logs), atol=1e-6)


def test_ranks_are_uniform_for_a_right_forecast_that_is_often_calm():
    rng = np.random.default_rng(1)
    paths = np.tile(rng.normal(0.3, 1, (2000, 1)).clip(0), 3000)
    ranks = score(paths, rng.choice(paths[:, 0], 3000), "wind").rank
    assert stats.kstest(ranks, "uniform").pvalue > 0.01


@pytest.mark.parametrize(
    ("now", "factor"),
    [
        ([10, 10, 10, 10], 1),
        ([5, 5, 5, 5], 2),
        ([5, 5, 5, 5.1], 2),  # a split, and the origin was a quote before the close
        ([5, 5, 5, np.nan], 2),
        ([10, 10, 10, 5], 1),  # a corrected origin
        ([10, 3, 10, 10], 1),
        ([5, 5, 5, 10], 1),  # a split at the origin, adjusted late
        ([np.nan] * 4, 1),
    ],
)
def test_only_a_change_of_basis_is_a_readjustment(now, factor):
    assert readjustment(np.full(4, 10.0), np.array(now, float)) == factor


@pytest.mark.parametrize(
    ("share", "windows", "words"),
    [
        (0.0, 7, "too thin to judge"),
        (0.75, 12, "by chance. The evidence is thin"),
        (0.75, 100, "too narrow"),
        (1.0, 20, "by chance"),
        (1.0, 100, "too wide"),
    ],
)
def test_the_summary_claims_only_what_the_windows_support(share, windows, words):
    assert words in describe_coverage(share, 5000, windows)
