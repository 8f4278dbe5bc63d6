from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import volt_core
from volt_core import risk
from volt_core.data.series import TimeSeries
from volt_core.models.auto.candidates import STRATA
from volt_core.models.auto.prices import PriceFit
from volt_core.options import resolve_model
from volt_core.simulation.balancing import balanced_choice
from volt_core.simulation.device import CPU
from volt_core.simulation.sampling import Sampler, quick_normals

PRICES = 100 * np.exp(np.random.default_rng(0).standard_t(5, 400).cumsum() / 100)


def draw(n_paths, seed, balance):
    fit = PriceFit(TimeSeries.of(PRICES).fitted(400), resolve_model("auto", "stock"))
    fit.skew = -1.0
    sampler = replace(Sampler.seeded(12, n_paths, seed, CPU), balance=balance)
    return fit.simulate(sampler).paths


def test_every_candidate_is_as_likely_to_be_kept():
    rng = np.random.default_rng(0)
    values = rng.standard_t(3, (2, 5 * 8))
    kept = np.array([balanced_choice(values, 5, rng) for _ in range(2000)])
    assert (kept // 8 == np.arange(5)).all()
    assert np.bincount(kept.ravel()) / 2000 == pytest.approx(1 / 8, abs=0.025)


def test_balanced_paths_have_the_law_of_plain_ones():
    def features(paths):
        logs = np.log(paths[::2] / PRICES[-1])
        moves = np.diff(logs, prepend=0)
        drawdown = (np.maximum.accumulate(logs, axis=1) - logs).max(axis=1)
        leverage = moves[:, 0] * np.abs(moves[:, 1:]).mean(axis=1)
        return *logs.T[[0, 4, 9, 11]], drawdown, leverage, moves[:, 0] * moves[:, 1]

    for ours, plain in zip(*(features(draw(60_001, 1, b)) for b in (True, False)), strict=True):
        assert stats.ks_2samp(ours, plain).pvalue > 0.002


def test_first_tails_are_steadier_and_their_errors_say_so():
    spread = {}
    for balance in (True, False):
        held = (risk.Position(draw(1000, seed, balance), PRICES[-1]) for seed in range(100))
        found = [risk.quantiles(position, [0.01, 0.05]) for position in held]
        spread[balance] = np.std([each.value[:, 0] for each in found], axis=0)
        ratio = np.mean([each.error[:, 0] for each in found], axis=0) / spread[balance]
        assert 0.75 < ratio.min() <= ratio.max() < 2
    assert (spread[False] / spread[True] > 2.6).all()


@pytest.mark.parametrize(("horizon", "n_paths"), [(1, 1), (2, 3), (10, 2), (11, 2051)])
def test_any_shape_can_be_balanced(horizon, n_paths):
    paths = volt_core.forecast(PRICES, horizon, n_paths=n_paths).paths
    assert paths.shape == (n_paths, horizon)
    assert np.abs(np.log(paths / PRICES[-1])).max() < 1


def test_quick_normals_are_independent_standard_normals():
    normals = quick_normals(np.random.default_rng(0), 2, 200_001)
    assert stats.kstest(normals.ravel(), "norm").pvalue > 0.01
    assert stats.kstest((normals**2).sum(axis=0), "chi2", (2,)).pvalue > 0.01


def test_candidates_fill_every_stratum_of_every_prior():
    assert (np.sort(STRATA) == np.arange(64)).all()
