"""What every model in the registry promises."""

import pickle
from functools import cache

import numpy as np
import pytest

import volt_core
import volt_core.options
from tests.core.test_forecast import global_random_state
from tests.support.simulations import random_walk, sabr, wind
from volt_core.models.baselines import lstm
from volt_core.simulation.device import Device

MODELS = {
    **{model().name: {"name": model().name} for model in volt_core.options.MODELS},
    "vhgp": {"name": "volt", "volatility": "vhgp"},
    "garch": {"name": "magpie", "volatility": "garch"},
    "matern_magpie": {"name": "matern", "mean": "dema", "k": 100},
}
SPEEDS = wind(100, 1)
LEVELS = sabr(80, 1)[0]


@pytest.fixture(params=MODELS)
def name(request, monkeypatch):
    # The same code on a smaller network; test_rivals.py trains the full one.
    monkeypatch.setattr(lstm, "_UNITS", 8)
    monkeypatch.setattr(lstm, "_UPDATES", 30)
    return request.param


@cache
def plain(name):
    return volt_core.forecast(LEVELS, 6, MODELS[name], "generic", 51, seed=1, device="cpu")


def test_one_seed_gives_one_result_and_global_state_is_untouched(name):
    before = global_random_state()
    again, other = (volt_core.forecast(LEVELS, 6, MODELS[name], "generic", 51, s) for s in (1, 2))
    assert global_random_state() == before
    assert again.paths.shape == (51, 6)
    np.testing.assert_array_equal(again.paths, plain(name).paths)
    assert not np.allclose(again.paths, other.paths)


def test_the_code_that_a_gpu_runs_draws_the_same_paths(name):
    result = volt_core.forecast(
        LEVELS, 6, MODELS[name], "generic", 51, 1, device=Device("cpu", True)
    )
    np.testing.assert_allclose(result.paths, plain(name).paths, rtol=1e-6)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_units_do_not_matter(name, unit):
    scaled = volt_core.forecast(LEVELS * unit, 6, MODELS[name], "generic", 51, seed=1)
    np.testing.assert_allclose(scaled.paths / unit, plain(name).paths, rtol=2e-3)
    outcomes = plain(name).paths[0]
    np.testing.assert_allclose(
        scaled.log_density(outcomes * unit) + np.log(unit),
        plain(name).log_density(outcomes),
        atol=0.1,
    )


def test_a_result_and_its_options_survive_storage(name):
    result = plain(name)
    outcomes = np.r_[result.paths[0, :5], np.nan]
    density = pickle.loads(pickle.dumps(result)).log_density(outcomes)
    np.testing.assert_array_equal(density, result.log_density(outcomes))
    assert np.isnan(density).tolist() == [False] * 5 + [True]
    assert volt_core.options.resolve_model(result.model.model_dump(), "generic") == result.model


def test_the_density_is_that_of_the_paths(name):
    result = volt_core.forecast(SPEEDS, 6, MODELS[name], "wind", 3000)
    assert result.paths.min() == 0
    # A climatology has only about 12 values for each time of day, and smooths them.
    tolerance = 0.15 if name == "climatology" else 0.03
    calm = np.exp(result.log_density(np.zeros(6)))
    np.testing.assert_allclose(calm, (result.paths == 0).mean(0), atol=tolerance)
    # `auto` draws no speed between calm and the anemometer's stall.
    least = result.paths[result.paths > 0].min() if name == "auto" else 1e-9
    grid = np.linspace(np.full(6, least), result.quantiles(0.8) + 0.01, 25)
    mass = calm + np.trapezoid(np.exp([result.log_density(v) for v in grid]), grid, axis=0)
    np.testing.assert_allclose(mass, (result.paths <= grid[-1]).mean(0), atol=tolerance)


def awkward_series():
    prices = random_walk(80, 3).to_numpy()
    step = np.arange(80)
    return {
        "peg": (np.where(step < 8, prices, prices[8]), "fx"),
        "one move": (np.where(step < 79, 7.0, 7.1), "fx"),
        "halt": (np.where((step > 30) & (step < 70), prices[30], prices), "stock"),
        "coarse ticks": (np.round(prices / 2), "stock"),
        "spike": (np.where(step == 75, 3 * prices, prices), "stock"),
        "calm": (np.where(step < 15, wind(80, 3).to_numpy(), 0), "wind"),
        "gap": (np.r_[prices[:40], np.full(500, np.nan), prices[40:]], "stock"),
    }


@pytest.mark.parametrize("case", awkward_series())
def test_an_awkward_series_gets_sane_bands(name, case):
    series, kind = awkward_series()[case]
    if name == "climatology" and kind != "wind":
        kind = "generic"
    result = volt_core.forecast(series, 10, MODELS[name], kind, 200)
    low, high = result.quantiles([0.05, 0.95])
    reach = 30 * (np.nanmax(series) - np.nanmin(series))
    assert (series[-1] - reach < low).all()
    assert (high < series[-1] + reach).all()
    assert np.ptp(result.paths) > 0 or kind == "wind"
    assert np.isfinite(result.log_density(np.full(10, series[-1]))).all()


@pytest.mark.parametrize("name", [n for n in MODELS if n != "climatology"], indirect=True)
def test_a_missing_observation_is_elapsed_time(name):
    """With only every ninth step seen, a step is a third as wide as the moves seen."""
    prices = random_walk(9 * 120, 4).to_numpy()
    seen = np.where(np.arange(len(prices)) % 9 == 8, prices, np.nan)
    gappy, packed = (volt_core.forecast(s, 9, MODELS[name]) for s in (seen, prices[8::9]))
    assert np.log(gappy.paths[:, 8]).std() == pytest.approx(
        np.log(packed.paths[:, 0]).std(), rel=0.3
    )
