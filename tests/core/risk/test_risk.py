"""Risk figures against closed forms, and their stated errors against the spread over seeds."""

import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import volt_core
from tests.support import ROOT
from volt_core import DataError, OptionError, risk
from volt_core.risk.assets import Asset
from volt_core.risk.positions import hold

# -zeta(1/2) / sqrt(2 pi): how much farther a barrier seems when it is watched only at each step.
DISCRETE_SHIFT = 0.5826


def shocks(n_paths, horizon=1, seed=0, freedom=None, paired=True):
    rng = np.random.default_rng(seed)
    shape = (n_paths, horizon)
    draws = rng.standard_normal(shape) if freedom is None else rng.standard_t(freedom, shape)
    if paired:
        draws[1::2] = -draws[:-1:2]
    return draws


def walk(n_paths, horizon=1, **options):
    return risk.Position(shocks(n_paths, horizon, **options).cumsum(axis=1), 0.0)


def assert_within_error(estimate, truth):
    assert (np.abs(estimate.value - truth) < 4 * estimate.error).all()
    assert (estimate.error < 0.04 * np.abs(truth)).all()


def asset(paths, start, kind="stock", model="auto"):
    return Asset(start, kind, model, lambda: paths)


@pytest.mark.parametrize("level", [0.9, 0.975, 0.999])
def test_gaussian_var_and_shortfall(level):
    # Wide enough to be worked through in several blocks.
    held = risk.Position(50 + 2 * walk(100_000, 6).paths, 50.0)
    spread, z = 2 * np.sqrt(np.arange(1, 7)), stats.norm.ppf(level)
    assert_within_error(risk.value_at_risk(held, level), spread * z)
    shortfall = spread * stats.norm.pdf(z) / (1 - level)
    assert_within_error(risk.expected_shortfall(held, level), shortfall)


@pytest.mark.parametrize("level", [0.95, 0.99])
def test_student_var_and_shortfall(level):
    held, t = walk(100_000, freedom=4), stats.t.ppf(level, 4)
    assert_within_error(risk.value_at_risk(held, level), t)
    shortfall = stats.t.pdf(t, 4) / (1 - level) * (4 + t**2) / 3
    assert_within_error(risk.expected_shortfall(held, level), shortfall)


def test_shortfall_counts_only_its_share_of_a_tie():
    losses = np.repeat([0.0, 1.0, 5.0], [800, 180, 20])
    found = risk.expected_shortfall(risk.Position(-losses[:, None], 0.0), 0.9)
    assert found.value == pytest.approx([(80 * 1 + 20 * 5) / 100])


def test_quantiles_are_numpys_for_an_odd_number_of_paths_too():
    held, levels = walk(1001, 300), [0.013, 0.5, 0.9]
    found = risk.quantiles(held, levels)
    np.testing.assert_allclose(found.value, np.quantile(held.paths, levels, axis=0), atol=1e-12)
    np.testing.assert_array_equal(risk.quantiles(held, 0.9).error, found.error[2])


def test_touching_follows_the_reflection_principle_for_discrete_steps():
    held, late = walk(40_000, 100), slice(40, None)
    spread = np.sqrt(np.arange(1, 101))[late]
    for side in ({"above": 10}, {"below": -10}):
        at, by = risk.probability(held, **side), risk.probability(held, **side, touch=True)
        assert (np.abs(at.value[late] - stats.norm.sf(10 / spread)) < 4 * at.error[late]).all()
        truth = 2 * stats.norm.sf((10 + DISCRETE_SHIFT) / spread)
        assert (np.abs(by.value[late] - truth) < 4 * by.error[late]).all()
        assert by.high[-1] < 2 * stats.norm.sf(1), "continuous watching would touch more often"


def test_drawdown_by_hand():
    paths = np.tile([90.0, 120, 60, 200, 120], (4, 1))
    held = risk.Position(paths, 100.0)
    np.testing.assert_allclose(risk.drawdown(held).paths[0], [0.1, 0.1, 0.5, 0.5, 0.5])
    np.testing.assert_allclose(risk.drawdown(held, relative=False).paths[0], [10, 10, 60, 60, 80])
    with pytest.raises(OptionError, match="relative to false"):
        risk.drawdown(risk.Position(-paths, -100.0))


def test_a_walks_drawdown_is_distributed_as_its_largest_absolute_value():
    # Levy's theorem. Both the peak and the trough are seen only at the steps.
    odd, depth = np.arange(1, 40, 2), 25
    decay = np.exp(-(odd**2) * np.pi**2 * 400 / (8 * (depth + 2 * DISCRETE_SHIFT) ** 2))
    truth = 1 - 4 / np.pi * ((-1) ** (odd // 2) / odd * decay).sum()
    found = risk.probability(risk.drawdown(walk(10_000, 400), relative=False), above=depth)
    assert abs(found.value[-1] - truth) < 4 * found.error[-1] < 0.03


@pytest.mark.parametrize(
    "ask",
    [
        lambda held: risk.quantiles(held, 0.45),
        lambda held: risk.value_at_risk(held, 0.99),
        lambda held: risk.expected_shortfall(held, 0.95),
        lambda held: risk.probability(held, above=0.2),
        lambda held: risk.probability(held, below=-3),
    ],
)
@pytest.mark.parametrize("pairing", ["opposite", "none", "identical"])
def test_errors_match_the_spread_over_seeds(ask, pairing):
    # Each step stands for one seed. Errors taken over paths would be up to 2.4 times off.
    draws = shocks(4000, 400, freedom=8, paired=pairing == "opposite")
    if pairing == "identical":
        draws[1::2] = draws[::2]
    found = ask(risk.Position(draws, 0.0))
    assert np.sqrt(np.mean(found.error**2)) / found.value.std() == pytest.approx(1, abs=0.15)


def test_errors_match_the_spread_over_seeds_of_a_real_forecast():
    prices = 100 * np.exp(0.01 * shocks(300, freedom=5, paired=False).cumsum())
    answers = []
    for seed in range(100):
        held = risk.position(volt_core.forecast(prices, 10, n_paths=1000, seed=seed))
        asked = (
            risk.value_at_risk(held, 0.95),
            risk.expected_shortfall(held, 0.95),
            risk.probability(held, above=1.02 * held.start, touch=True),
            risk.quantiles(risk.drawdown(held), 0.9),
        )
        answers.append([(each.value[-1], each.error[-1]) for each in asked])
    values, errors = np.transpose(answers)
    assert np.sqrt(np.mean(errors**2, axis=1)) / values.std(axis=1) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("truth", [0.0005, 0.01, 0.3])
def test_the_interval_of_a_probability_holds_even_with_no_hits(truth):
    found = risk.probability(risk.Position(shocks(1000, 1000), 0.0), below=stats.norm.ppf(truth))
    assert np.mean((found.low <= truth) & (truth <= found.high)) > 0.93


def test_a_tail_beyond_the_paths_is_not_guessed():
    held = walk(1000)
    assert risk.value_at_risk(held, 0.99).resolved
    for ask in (risk.value_at_risk, risk.expected_shortfall):
        found = ask(held, 0.9999)
        assert (found.resolved, found.paths_needed) == (False, 100_000)
        assert np.isnan([found.value, found.error]).all()
        assert "100,000" in found.note
    mixed = risk.quantiles(held, [0.001, 0.1])
    assert np.isnan(mixed.value[:, 0]).tolist() == [True, False]
    never = risk.probability(held, above=9)
    assert (never.value[0], never.resolved[0], never.paths_needed[0]) == (0, False, 10_000)
    assert np.isnan(never.error[0]) and 0 == never.low[0] < never.high[0] < 0.01


def test_units_and_shares():
    a, b = 50 + shocks(10, 3), 200 + shocks(10, 3, seed=1)
    assets = {"a": asset(a, 50), "b": asset(b, 200)}
    book = hold(assets, {"a": 10, "b": -2}, None, None)
    np.testing.assert_allclose(book.paths, 10 * a - 2 * b)
    fund = hold(assets, None, {"a": 0.5, "b": -0.2}, 1000)
    np.testing.assert_allclose(fund.paths, 1000 * (1 + 0.5 * (a / 50 - 1) - 0.2 * (b / 200 - 1)))
    assert (book.start, fund.start) == (100, 1000)
    np.testing.assert_allclose(hold(assets, 1, None, None).paths, a + b)


@pytest.mark.parametrize(
    ("kind", "model", "finite"),
    [
        ("stock", "auto", True),
        ("fx", "gjr_garch", True),
        ("wind", "volt", False),
        ("stock", "random_walk", True),
        ("generic", "volt", True),
    ],
)
def test_a_short_with_no_mean_has_a_var_but_no_finite_shortfall(kind, model, finite):
    assets = {"a": asset(np.exp(0.1 * shocks(2000)), 1, kind, model)}
    short = hold(assets, -1, None, None)
    assert np.isfinite(risk.value_at_risk(short).value).all()
    assert np.isfinite(risk.expected_shortfall(hold(assets, 1, None, None)).value).all()
    found = risk.expected_shortfall(short)
    assert np.isfinite(found.value).all() == finite
    assert finite or "level 0.995" in found.note


def test_huge_values_keep_a_finite_error():
    plain = risk.expected_shortfall(walk(2000))
    huge = risk.expected_shortfall(risk.Position(1e250 * shocks(2000), 0.0))
    assert huge.error / 1e250 == pytest.approx(plain.error)


@pytest.mark.parametrize(
    ("units", "shares", "value", "words"),
    [
        (None, None, None, "either units or shares"),
        (1, 1, None, "not both"),
        ({"c": 1}, None, None, "no series 'c'"),
        ({"a": 0}, None, None, "Nothing is held"),
        (float("nan"), None, None, "finite"),
        (1, None, 5, "what shares divide"),
        (None, {"a": 1}, -5, "positive"),
        (None, {"calm": 1}, None, "Give units"),
        (1e308, None, None, "overflows"),
    ],
)
def test_a_bad_position_is_refused(units, shares, value, words):
    assets = {"a": asset(50 + shocks(10), 50), "calm": asset(np.ones((10, 1)), 0, "wind")}
    with pytest.raises((OptionError, DataError), match=words):
        hold(assets, units, shares, value)


@pytest.mark.parametrize("level", [0, 1, 99, float("nan")])
def test_a_bad_level_is_refused(level):
    with pytest.raises(OptionError, match="between 0 and 1"):
        risk.expected_shortfall(walk(100), level)


def test_a_joint_forecast_is_held_by_name():
    frame = pd.DataFrame(100 * np.exp(0.01 * shocks(300, 2, paired=False).cumsum(axis=0)))
    joint = volt_core.forecast_joint(frame.set_axis(["a", "b"], axis=1), 5, n_paths=100)
    held = risk.position(joint, units={"b": 2, "a": -1})
    np.testing.assert_allclose(held.paths, joint.paths @ [-1, 2])
    assert held.start == pytest.approx(frame.iloc[-1] @ [-1, 2])
    assert held.unbounded_shorts == ()


def test_the_example_in_the_docs_runs():
    page, names = (ROOT / "docs/risk.md").read_text(), {}
    exec(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[0], names)
    assert names["var"].value[0] == pytest.approx(23_300, rel=0.3)


def test_it_loads_no_numerical_runtime():
    code = "import sys, volt_core.risk; print({'torch', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
