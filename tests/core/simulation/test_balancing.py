import numpy as np
import pandas as pd
import pytest
from scipy import stats

import volt_core
from volt_core import risk
from volt_core.data.series import TimeSeries
from volt_core.models.auto.candidates import STRATA
from volt_core.models.auto.prices import PriceFit
from volt_core.options import resolve_model
from volt_core.risk.monte_carlo import balance_of
from volt_core.simulation.balancing import balanced_choice
from volt_core.simulation.device import CPU
from volt_core.simulation.sampling import Sampler

PRICES = 100 * np.exp(np.random.default_rng(0).standard_t(5, 400).cumsum() / 100)
DAYS = pd.bdate_range("2021-01-04", periods=420)
PLAIN = TimeSeries.of(PRICES)
REPORTING = TimeSeries.of(pd.Series(PRICES, DAYS[:400]), events=DAYS[[404]])


def fitted(series):
    fit = PriceFit(series.fitted(400), resolve_model("auto", "stock"))
    fit.skew = -1.0
    return fit


def draw(fit, n_paths, seed, balance):
    return fit.simulate(Sampler.seeded(12, n_paths, seed, CPU, balance))


def test_every_try_is_as_likely_to_be_kept():
    rng = np.random.default_rng(0)
    values = rng.standard_t(3, (2, 8, 20)).astype(np.float32)
    kept = np.array([balanced_choice(values, rng) for _ in range(4000)])
    shares = (kept[..., None] == np.arange(8)).mean(axis=0)
    assert shares == pytest.approx(1 / 8, abs=0.02)


def test_the_kept_tails_are_those_of_all_the_tries():
    rng = np.random.default_rng(0)
    values = rng.standard_t(4, (2, 16, 500)).astype(np.float32)
    kept = values[:, balanced_choice(values, rng), np.arange(500)]
    levels = np.array([0.002, 0.01, 0.05, 0.1, 0.9, 0.95, 0.99, 0.998])
    counts = np.sort(kept, axis=None).searchsorted(np.quantile(values, levels))
    assert counts == pytest.approx(1000 * levels, abs=1.5)


@pytest.mark.parametrize("value", [0, np.inf, np.nan])
def test_values_with_no_order_still_leave_one_try_each(value):
    kept = balanced_choice(np.full((2, 8, 300), value, np.float32), np.random.default_rng(0))
    assert kept.shape == (300,)
    assert set(kept) == set(range(8))


def test_balanced_paths_have_the_law_of_plain_ones():
    def features(simulation):
        logs = np.log(simulation.paths[::2] / PRICES[-1])
        moves = np.diff(logs, prepend=0)
        drawdown = (np.maximum.accumulate(logs, axis=1) - logs).max(axis=1)
        leverage = moves[:, 0] * np.abs(moves[:, 1:]).mean(axis=1)
        return *logs.T[[0, 4, 9, 11]], drawdown, leverage, moves[:, 0] * moves[:, 1]

    both = (features(draw(fitted(PLAIN), 60_001, 1, balance)) for balance in (True, False))
    for ours, plain in zip(*both, strict=True):
        assert stats.ks_2samp(ours, plain).pvalue > 0.002


@pytest.mark.parametrize("series", [PLAIN, REPORTING], ids=["plain", "reporting"])
def test_tails_are_steadier_at_one_step_and_ten_and_every_error_says_how_much(series):
    def figures(simulation):
        balance = balance_of(simulation.paths, int(simulation.parameters.get("balanced_steps", 0)))
        held = risk.Position(simulation.paths, PRICES[-1], balance=balance)
        found = [risk.quantiles(held, level) for level in (0.01, 0.05, 0.25)]
        found += [risk.expected_shortfall(held, 0.975), risk.quantiles(risk.drawdown(held), 0.95)]
        found += [risk.probability(held, below=0.98 * held.start)]
        return [(each.value, each.error) for each in found]

    fit, spread = fitted(series), {}
    for balance in (True, False):
        found = np.array([figures(draw(fit, 1000, seed, balance)) for seed in range(150)])
        spread[balance] = found[:, :, 0].std(axis=0)
        ratio = found[:, :, 1].mean(axis=0) / spread[balance]
        assert 0.7 < ratio.min() <= ratio.max() < 1.5
    gain = (spread[False] / spread[True])[:2]
    assert gain[:, 0].min() > 3
    assert gain[:, 9].min() > 2


@pytest.mark.parametrize(
    ("model", "horizon", "steps"),
    [("auto", 100, 10), ("auto", 5, 5), ({"name": "auto", "theta": 0.1}, 20, 1), ("volt", 20, 0)],
)
def test_a_forecast_says_which_steps_are_balanced(model, horizon, steps):
    forecast = volt_core.forecast(PRICES, horizon, model)
    assert forecast.parameters.get("balanced_steps", 0) == steps
    assert len(risk.position(forecast, units=-2).balance) == min(steps, 2)


@pytest.mark.parametrize(("horizon", "n_paths"), [(1, 1), (2, 3), (10, 2), (11, 4099)])
def test_any_shape_can_be_balanced(horizon, n_paths):
    paths = volt_core.forecast(PRICES, horizon, n_paths=n_paths).paths
    assert paths.shape == (n_paths, horizon)
    assert np.abs(np.log(paths / PRICES[-1])).max() < 1


def test_candidates_fill_every_stratum_of_every_prior():
    assert (np.sort(STRATA) == np.arange(64)).all()
