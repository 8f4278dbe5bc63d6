"""The vectorised stand-ins for numpy's functions, against numpy's own."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from volt_core.simulation import elementary
from volt_core.simulation.keyed import draw_keys, keyed_normals
from volt_core.simulation.sorting import ranked_prices, sorted_paths


@pytest.mark.parametrize(
    ("ours", "truth", "points", "rtol"),
    [
        (elementary.exp, np.exp, np.linspace(-700, 700, 1999), 1e-13),
        (elementary.single_exp, np.exp, np.linspace(-80, 80, 1999, dtype=np.float32), 1e-4),
        (elementary.single_log, np.log, np.geomspace(1e-12, 1e3, 1999, dtype=np.float32), 1e-6),
    ],
)
def test_elementary_functions_have_the_digits_that_they_claim(ours, truth, points, rtol):
    assert_allclose([ours(x) for x in points], truth(points.astype(float)), rtol=rtol)


def test_exp_keeps_a_nan_and_never_overflows():
    assert np.isnan(elementary.exp(np.nan))
    assert 0 < elementary.exp(-np.inf) < 1e-300 < 1e300 < elementary.exp(np.inf) < np.inf


def test_keyed_normals_are_independent_standard_normals_to_the_far_tails():
    normals = keyed_normals(draw_keys(np.random.default_rng(0), 2001), 1001).astype(float)
    assert stats.kstest(normals.ravel()[:300_000], "norm").pvalue > 0.01
    for beyond in (3, 4):
        count = int((np.abs(normals) > beyond).sum())
        assert stats.binomtest(count, normals.size, 2 * stats.norm.sf(beyond)).pvalue > 0.01
    for each in (normals, normals.T, normals**2 - 1):
        for lag in (1, 2):
            correlation = np.mean(each[lag:] * each[:-lag]) / each.var()
            assert abs(correlation) < 4 / normals.size**0.5


def test_a_key_gives_its_normals_whatever_is_drawn_beside_it():
    keys = draw_keys(np.random.default_rng(0), 100)
    assert_array_equal(keyed_normals(keys[[70, 3]], 5), keyed_normals(keys, 8)[:5, [70, 3]])


@pytest.mark.parametrize("n_paths", [*range(1, 20), 250, 1000, 1024, 1025, 5000])
def test_sorts_and_ranks_equal_numpys_with_ties_and_extremes(n_paths):
    rng = np.random.default_rng(n_paths)
    steps = np.exp(rng.standard_t(3, (17, n_paths)).clip(-600, 600))
    steps[1], steps[2], steps[3, 0] = 7.0, steps[2].round(), np.inf
    expected = np.sort(steps)
    assert_array_equal(sorted_paths(steps.T), expected.T)
    for ranks in ((0, n_paths - 1), (n_paths // 2, n_paths // 2), (n_paths // 3, n_paths // 2)):
        assert_array_equal(ranked_prices(steps, ranks), expected[:, ranks])
