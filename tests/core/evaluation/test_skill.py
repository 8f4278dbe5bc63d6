import numpy as np
import pytest
from scipy.special import ndtr
from scipy.stats import binom, chi2_contingency

from volt_core.evaluation.skill import describe_skill, measure_skill, time_slots
from volt_core.evaluation.var_tests import christoffersen, kupiec, pool_var_tests, var_tests

HORIZON = 12


def normal_crps(miss, spread):
    z = miss / spread
    return spread * (z * (2 * ndtr(z) - 1) + (2**0.5 * np.exp(-z * z / 2) - 1) / np.pi**0.5)


def expected_crps(bias, spread, noise):
    """E|X - Y| - E|X - X'| / 2 for X ~ N(bias, spread) and Y ~ N(0, noise)."""
    both = np.hypot(spread, noise)
    return normal_crps(bias, both) + (both - spread) / np.pi**0.5


def interval_coverage(series, correlation, windows, stride, drift, widen, runs):
    """How often ours, and one over independent points, hold the closed-form skill."""
    rng, leads = np.random.default_rng(0), np.arange(1, HORIZON + 1)
    noise, origins = np.sqrt(leads), np.arange(0, (windows - 1) * HORIZON + 1, stride)
    model = expected_crps(drift * leads, widen * noise, noise).sum()
    truth = 1 - model / expected_crps(0, noise, noise).sum()
    slots = time_slots(np.tile(np.column_stack([origins, origins + HORIZON]), (series, 1)))
    ours = naive = 0
    for _ in range(runs):
        shocks = rng.standard_normal((series + 1, windows * HORIZON + 1))
        levels = (correlation**0.5 * shocks[0] + (1 - correlation) ** 0.5 * shocks[1:]).cumsum(1)
        moves = (levels[:, origins[:, None] + leads] - levels[:, origins, None]).reshape(
            -1, HORIZON
        )
        a, b = normal_crps(moves - drift * leads, widen * noise), normal_crps(moves, noise)
        found = measure_skill(a, b, slots)
        ours += found["skill_low"] < truth < found["skill_high"]
        error = (a - (1 - found["skill"]) * b).std() / b.mean() / a.size**0.5
        naive += abs(found["skill"] - truth) < 1.96 * error
    return ours / runs, naive / runs


@pytest.mark.parametrize(("drift", "widen"), [(0.15, 1), (0, 1.4)])
@pytest.mark.parametrize(
    ("series", "correlation", "windows", "stride"),
    [(1, 0, 25, 12), (1, 0, 25, 1), (10, 0.6, 25, 3), (10, 0.6, 9, 3)],
)
def test_the_interval_covers_where_a_naive_one_does_not(
    series, correlation, windows, stride, drift, widen
):
    ours, naive = interval_coverage(series, correlation, windows, stride, drift, widen, 500)
    assert 0.925 <= ours <= 0.98
    assert naive < 0.6


def skill_on(starts, lengths):
    rng = np.random.default_rng(1)
    slots = time_slots(np.column_stack([starts, np.add(starts, lengths)]))
    return measure_skill(*rng.random((2, len(starts), 3)), slots)


def test_neither_more_series_nor_closer_origins_add_windows():
    assert skill_on(np.arange(0, 120, 10), 10)["independent_windows"] == 12
    assert skill_on(np.tile(np.arange(120), 50), 10)["independent_windows"] == 12


def test_a_slow_series_is_not_split_by_the_windows_of_a_quick_one():
    starts, lengths = [*range(100), 0, 50], [1] * 100 + [50] * 2
    assert skill_on(starts, lengths)["independent_windows"] == 2


def test_one_long_series_does_not_vouch_for_many_short_ones():
    assert skill_on([*range(30), *[28, 29] * 100], 1)["independent_windows"] == 3


def test_too_few_windows_give_no_interval():
    few, enough = skill_on(np.arange(7), 1), skill_on(np.arange(8), 1)
    assert "skill_low" not in few
    assert "too thin" in describe_skill("b", **few)
    assert enough["skill_low"] < enough["skill"] < enough["skill_high"]
    assert "is thin" in describe_skill("b", **enough)


def test_a_perfect_baseline_gives_no_skill():
    found = measure_skill(np.ones((10, 2)), np.zeros((10, 2)), np.arange(10))
    assert found == {"skill": None, "independent_windows": 10}


def test_kupiec_gives_the_textbook_region_and_holds_its_size():
    p = np.array([kupiec(k, 1000, 0.05) for k in range(100)])
    assert np.flatnonzero(p > 0.05)[[0, -1]] == pytest.approx([38, 64], abs=1)
    for count in (25, 250):
        rejected = [k for k in range(count + 1) if kupiec(k, count, 0.01) <= 0.05]
        assert binom.pmf(rejected, count, 0.01).sum() <= 0.05


def test_christoffersen_is_the_g_test_of_the_transitions():
    before, after = np.repeat([[0, 0, 1, 1], [0, 1, 0, 1]], [200, 12, 12, 4], axis=1).astype(bool)
    peer = chi2_contingency([[200, 12], [12, 4]], correction=False, lambda_="log-likelihood")
    assert christoffersen(before, after) == pytest.approx(peer.pvalue)


def test_bunching_is_only_tested_on_adjacent_origins_of_one_series():
    ranks = np.where(np.arange(400) < 20, 0.02, 0.5)
    daily, spaced = (var_tests(ranks, np.arange(400) * gap, 1000) for gap in (1, 10))
    assert (daily[0].breaches, daily[1].breaches) == (20, 0)
    assert daily[0].christoffersen_p < 1e-9 < 0.9 < daily[0].kupiec_p
    assert spaced[0].christoffersen_p is None
    pooled = pool_var_tests([daily, daily])[0]
    assert (pooled.breaches, pooled.breach_rate, pooled.kupiec_p) == (40, 0.05, None)


def test_the_expected_rate_allows_for_few_paths():
    assert var_tests(np.full(5, 0.5), np.arange(5), 10)[1].expected_rate == pytest.approx(1 / 11)
