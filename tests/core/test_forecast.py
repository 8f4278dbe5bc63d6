"""What `forecast` promises, whatever the model."""

import pickle
import random
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

import volt_core
from tests.support.simulations import random_walk, sabr, wind
from volt_core.simulation.device import Device, resolve_device

MODELS = [
    "auto",
    "volt",
    {"name": "volt", "mean": "linear", "theta": 0.05},
    "magpie",
    {"name": "magpie", "mean": "tema", "k": 150, "theta": 0.02},
]
every_model = pytest.mark.parametrize("model", MODELS, ids=str)
PRICES = random_walk(500, 0)


def global_random_state():
    legacy = np.random.get_state()[1].tolist()  # noqa: NPY002
    return random.getstate(), legacy, torch.get_rng_state().tolist()


@every_model
def test_one_seed_gives_one_result_and_global_state_is_untouched(model):
    before = global_random_state()
    first, again, other = (volt_core.forecast(PRICES, 9, model, seed=s).paths for s in (1, 1, 2))
    assert first.shape == (1000, 9)
    np.testing.assert_array_equal(first, again)
    assert not np.allclose(first, other)
    assert global_random_state() == before


@every_model
def test_torch_draws_the_same_paths_as_the_compiled_loops(model):
    """The code that a GPU runs, on CPU tensors."""
    on_torch = volt_core.forecast(PRICES, 200, model, n_paths=51, device=Device("cpu", True))
    compiled = volt_core.forecast(PRICES, 200, model, n_paths=51, device="cpu")
    np.testing.assert_allclose(on_torch.paths, compiled.paths, rtol=1e-6)
    outcomes = compiled.paths[0]
    np.testing.assert_allclose(
        on_torch.log_density(outcomes), compiled.log_density(outcomes), atol=1e-4
    )


@every_model
@pytest.mark.parametrize("kind", ["stock", "generic"])
@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_units_do_not_matter(model, kind, unit):
    plain = volt_core.forecast(PRICES, 20, model, kind, 50)
    scaled = volt_core.forecast(PRICES * unit, 20, model, kind, 50)
    np.testing.assert_allclose(scaled.paths / unit, plain.paths, rtol=1e-4)


@every_model
def test_only_the_lookback_is_fitted(model):
    whole = volt_core.forecast(PRICES, 5, model, lookback=100)
    np.testing.assert_array_equal(whole.paths, volt_core.forecast(PRICES[-100:], 5, model).paths)


@every_model
def test_wind_is_never_negative_and_can_be_calm(model):
    paths = volt_core.forecast(wind(400, 0), 48, model, "wind").paths
    assert paths.min() == 0


@every_model
@pytest.mark.parametrize("kind", ["stock", "wind"])
def test_the_density_is_that_of_the_paths(model, kind):
    series = wind(400, 1) if kind == "wind" else sabr(400, 1)[0]
    result = volt_core.forecast(series, 12, model, kind, 4000)
    grid = np.linspace(*result.quantiles([0.55, 0.9]), 15)
    density = np.exp([result.log_density(values) for values in grid])
    np.testing.assert_allclose(np.trapezoid(density, grid, axis=0), 0.35, atol=0.025)
    if kind == "wind":
        calm = np.exp(result.log_density(np.zeros(12)))
        np.testing.assert_allclose(calm, (result.paths == 0).mean(0), atol=0.02)


def test_a_random_walk_gets_the_closed_form_distribution():
    prices = random_walk(20_000, 1)
    result = volt_core.forecast(prices, 100, "volt", n_paths=20_000, lookback=20_000)
    spread = 0.01 * np.sqrt(np.arange(1, 101))
    moves = np.log(result.quantiles([0.05, 0.5, 0.95]) / prices.iloc[-1])
    np.testing.assert_allclose(moves / spread - norm.ppf([[0.05], [0.5], [0.95]]), 0, atol=0.07)
    far_out = prices.iloc[-1] * np.exp(5 * spread)  # beyond every path
    np.testing.assert_allclose(
        result.log_density(far_out), norm.logpdf(5) - np.log(spread * far_out), atol=0.6
    )


def test_forecast_volatility_keeps_a_constant_mean():
    result = volt_core.forecast(sabr(400, 2, volvol=0.08)[0], 400, "volt", n_paths=20_000)
    assert result.volatility_paths[:, -1].std() > 0.2 * result.volatility[-1]
    np.testing.assert_allclose(result.volatility_paths.mean(0), result.volatility[-1], rtol=0.03)


def test_mean_reversion_pulls_the_median_to_the_history_mean_at_rate_theta():
    prices = random_walk(400, 5, drift=0.002)
    result = volt_core.forecast(prices, 30, {"name": "volt", "theta": 0.1}, n_paths=10_000)
    logs = np.log(prices)
    expected = logs.mean() + (logs.iloc[-1] - logs.mean()) * 0.9 ** np.arange(1, 31)
    np.testing.assert_allclose(np.log(result.quantiles(0.5)), expected, atol=0.01)


def test_a_gap_in_wind_timestamps_is_the_same_as_missing_values():
    speeds = wind(300, 2)
    speeds.iloc[250:280] = np.nan
    marked, dropped = (volt_core.forecast(s, 5, kind="wind") for s in (speeds, speeds.dropna()))
    np.testing.assert_array_equal(marked.paths, dropped.paths)


def test_newest_first_is_the_same_series():
    np.testing.assert_array_equal(
        volt_core.forecast(PRICES[::-1], 3).paths, volt_core.forecast(PRICES, 3).paths
    )


@every_model
def test_a_result_can_cross_to_another_process(model):
    result = volt_core.forecast(PRICES, 3, model, n_paths=10)
    copy = pickle.loads(pickle.dumps(result))
    np.testing.assert_array_equal(
        copy.log_density(copy.paths[0]), result.log_density(copy.paths[0])
    )


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.lists(st.floats(0, 1), min_size=1, max_size=20).map(sorted),
    st.integers(1, 60),
    st.sampled_from(["stock", "wind", "generic"]),
)
def test_quantiles_are_numpys_and_never_cross(levels, n_paths, kind):
    result = volt_core.forecast(wind(100, n_paths) + 0.1, 4, kind=kind, n_paths=n_paths)
    quantiles = result.quantiles(levels)
    np.testing.assert_allclose(quantiles, np.quantile(result.paths, levels, axis=0), atol=1e-12)
    assert (np.diff(quantiles, axis=0) >= 0).all()


def spoiled(value):
    prices = PRICES.copy()
    prices.iloc[7] = value
    return prices


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"series": PRICES[:29]}, "too short: it has 29"),
        ({"series": []}, "too short: it has 0"),
        ({"series": PRICES * np.nan}, "too short: it has 0"),
        ({"series": np.full(50, 3.5)}, "constant.*3.5"),
        ({"series": spoiled(np.inf)}, "finite.*2000-01-12"),
        ({"series": spoiled(0)}, "positive.*2000-01-12"),
        ({"series": spoiled(-1), "kind": "wind"}, "negative"),
        ({"series": ["a"] * 50}, "only numbers"),
        ({"series": np.ones((50, 2))}, "one-dimensional"),
        ({"series": pd.concat([PRICES, PRICES[:1]])}, "more than one value at 2000-01-03"),
        ({"kind": "bond"}, "Unknown kind 'bond'"),
        ({"model": "arima"}, "Unknown model 'arima'.*magpie"),
        ({"model": {"k": 3}}, "name with options"),
        ({"model": {"name": "volt", "k": 3}}, "no option 'k'"),
        ({"model": {"name": "magpie", "k": 0}}, "'k'.*is 0"),
        ({"model": {"name": "volt", "engine": "dense"}, "lookback": 5000}, "at most 1000"),
        ({"model": {"name": "volt", "engine": "dense"}, "horizon": 251}, "at most 250"),
        ({"model": {"name": "magpie", "k": True}}, "'k'.*is True"),
        ({"horizon": 0}, "horizon"),
        ({"n_paths": 2.5}, "n_paths"),
        ({"seed": -1}, "seed"),
        ({"lookback": 3}, "lookback.*30"),
        ({"device": "tpu"}, "Unknown device"),
        ({"device": "cuda:99"}, "cuda:99.*was asked for"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, message):
    with pytest.raises(volt_core.VoltError, match=message):
        volt_core.forecast(**{"series": PRICES} | arguments)


def test_the_device_comes_from_the_environment(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 2)
    monkeypatch.setattr(Device, "put", lambda _, array: torch.as_tensor(array))
    for setting, name in {"auto": "cuda:0", "cuda:1": "cuda:1", "cpu": "cpu"}.items():
        monkeypatch.setenv("VOLT_DEVICE", setting)
        assert resolve_device(None).name == name


def test_checking_a_request_loads_nothing_heavy():
    code = (
        "import sys, volt_core.options, volt_core.data.series, volt_core.evaluation.reports;"
        "print({'torch', 'numba', 'gpytorch'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
