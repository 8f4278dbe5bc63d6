"""The linear engine against the paper's dense form, which shares none of its algorithms."""

from functools import cache

import numpy as np
import pytest
import torch
from gpytorch import settings
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

import volt_core
from tests.support.simulations import sabr, wind
from volt_core.models.volt.engines import load_engine
from volt_core.models.volt.engines.dense.gpcv import GpcvModel, _NaturalGradient
from volt_core.models.volt.engines.interface import VOLATILITY_GP_NOISE, VOLVOL_BOUNDS
from volt_core.models.volt.magpie import Magpie
from volt_core.simulation.device import CPU, Device

LINEAR, DENSE = load_engine("linear", CPU), load_engine("dense", CPU)
HORIZON = 12
MEANS = ["constant", "linear", Magpie("ema", 1)] + [
    Magpie(average, k) for average in ("ema", "dema", "tema") for k in (5, 30, 200)
]
every_mean = pytest.mark.parametrize("mean", MEANS, ids=str)


def times_with_gaps(n, rng):
    return rng.choice([1.0, 2.0, 7.0], n, p=[0.8, 0.15, 0.05]).cumsum()


def noisy_walk(n, noise):
    """Values, times and step variances."""
    rng = np.random.default_rng(n)
    times = times_with_gaps(n, rng)
    variances = np.exp(0.1 * rng.standard_normal(n).cumsum()) * np.diff(times, prepend=0)
    walk = rng.normal(0.2, np.sqrt(variances)).cumsum()
    return walk + noise * rng.standard_normal(n), times, variances


def future(n_paths=7):
    """Volatility and shocks."""
    log_volatility, shocks = np.random.default_rng(3).standard_normal((2, HORIZON, n_paths))
    return np.exp(0.3 * log_volatility), shocks


@cache
def data_fits(mean, noise):
    return [engine.fit_data_gp(*noisy_walk(60, noise), mean) for engine in (LINEAR, DENSE)]


def assert_fields_agree(linear, dense, names, **tolerance):
    for name in names.split():
        assert_allclose(getattr(linear, name), getattr(dense, name), err_msg=name, **tolerance)


def squared_returns(case):
    rng = np.random.default_rng(5)
    times, squares = times_with_gaps(70, rng), rng.standard_normal(70) ** 2
    if case == "trend":
        squares = rng.uniform(0.8, 1.2, 70) * np.exp(times / 60)
    elif case == "steady":
        squares = rng.uniform(0.8, 1.2, 70)
    elif case == "crash":
        squares[50] = 2000
    elif case == "halt":
        squares[20:55] = 1e-5
    elif case == "long gaps":
        times = rng.choice([1, 500.0, 20_000.0], 70, p=[0.8, 0.1, 0.1]).cumsum()
        squares[rng.random(70) < 0.7] = 1e-5
    return squares / squares.mean(), times


@pytest.mark.parametrize(
    ("case", "bound"),
    [("trend", None), ("steady", 0), ("crash", 1), ("halt", 1), ("long gaps", None)],
)
def test_gpcv_agrees(case, bound):
    linear, dense = (engine.fit_gpcv(*squared_returns(case)) for engine in (LINEAR, DENSE))
    assert linear.converged and dense.converged
    if bound is None:
        assert 10 * VOLVOL_BOUNDS[0] < dense.volvol < 0.9 * VOLVOL_BOUNDS[1]
    else:
        assert dense.volvol == pytest.approx(VOLVOL_BOUNDS[bound])
    assert_fields_agree(linear, dense, "elbo", atol=1e-5, rtol=0)
    assert_fields_agree(linear, dense, "volvol variance", rtol=5e-3)
    assert_fields_agree(linear, dense, "mean level", atol=1e-3)


def test_no_full_covariance_q_has_a_better_elbo():
    squares, times = squared_returns("trend")
    model = GpcvModel(torch.tensor(squares).sqrt(), torch.tensor(times))
    with torch.no_grad():
        _NaturalGradient(model).run(LINEAR.fit_gpcv(squares, times).volvol)
    model.elbo().backward()
    gradients = {name: float(p.grad.abs().max()) for name, p in model.named_parameters()}
    assert len(gradients) == 4  # q's mean, q's whole Cholesky factor, the level and σ²
    assert max(gradients.values()) < 1e-3, gradients


@pytest.mark.parametrize("volvol", [0.0, 1e-5, 1e-3, 0.1])
def test_the_volatility_gp_agrees_and_its_paths_follow_the_textbook_posterior(volvol):
    rng = np.random.default_rng(2)
    times = times_with_gaps(60, rng)
    path = 0.5 + rng.normal(0, np.sqrt(volvol * np.diff(times, prepend=0))).cumsum()
    linear, dense = (engine.fit_volatility_gp(path, times) for engine in (LINEAR, DENSE))
    assert_fields_agree(linear, dense, "log_marginal last_mean", atol=1e-5, rtol=0)
    assert_fields_agree(linear, dense, "volvol last_variance", rtol=2e-3)

    every = np.concatenate([times, times[-1] + np.arange(1, HORIZON + 1)])
    prior, kernel = (
        path[0] - dense.volvol * every / 2,
        dense.volvol * np.minimum.outer(every, every),
    )
    gain = np.linalg.solve(kernel[:60, :60] + VOLATILITY_GP_NOISE * np.eye(60), kernel[:60, 60:]).T
    factor = np.linalg.cholesky(kernel[60:, 60:] - gain @ kernel[:60, 60:])
    _, shocks = future()
    expected = (prior[60:] + gain @ (path - prior[:60]))[:, None] + factor @ shocks
    for engine in (LINEAR, DENSE):
        assert_allclose(engine.roll_out_log_volatility(dense, shocks.copy()), expected, atol=1e-8)


@every_mean
@pytest.mark.parametrize("noise", [0.0, 1.5])
def test_the_data_gp_agrees(mean, noise):
    linear, dense = data_fits(mean, noise)
    assert noise == 0 or dense.noise > 0.5
    assert_fields_agree(linear, dense, "log_marginal", atol=1e-5, rtol=0)
    assert_fields_agree(linear, dense, "scale noise last_variance", rtol=5e-3)
    assert_fields_agree(linear, dense, "intercept drift last_residual", atol=2e-3)


@every_mean
@pytest.mark.parametrize("noise", [0.0, 1.5])
@pytest.mark.parametrize("theta", [0.0, 0.1, 1.0])
def test_rollouts_agree_path_by_path(mean, noise, theta):
    _, fit = data_fits(mean, noise)
    linear, dense = (engine.roll_out(fit, *future(), theta) for engine in (LINEAR, DENSE))
    assert_allclose(linear, dense, atol=1e-8)


def test_a_dense_rollout_equals_solving_the_whole_gp_again_at_every_step():
    mean, theta = Magpie("dema", 5), 0.1
    _, fit = data_fits(mean, 1.5)
    volatility, shocks = future(n_paths=1)
    clock = fit.scale * np.concatenate([fit.step_variances, volatility[:, 0] ** 2]).cumsum()
    covariance = np.minimum.outer(clock, clock) + fit.noise * np.eye(len(clock))
    series = fit.values
    for n, shock in enumerate(shocks[:, 0], start=len(series)):
        prior, gain = mean.means(series), np.linalg.solve(covariance[:n, :n], covariance[:n, n])
        centre = prior[n] + gain @ (series - prior[:n])
        spread = np.sqrt(covariance[n, n] - gain @ covariance[:n, n])
        series = np.append(series, centre - theta * (centre - fit.values.mean()) + spread * shock)
    assert_allclose(DENSE.roll_out(fit, volatility, shocks, theta)[:, 0], series[-HORIZON:])


def test_paths_agree_across_the_dense_engines_batches():
    fit = data_fits("linear", 1.5)[1]
    volatility, shocks = np.random.default_rng(0).uniform(0.5, 1.5, (2, 100, 250))
    linear, dense = (e.roll_out(fit, volatility, shocks.copy(), 0.02) for e in (LINEAR, DENSE))
    assert_allclose(linear, dense, atol=1e-8)


def test_the_marginal_likelihood_stays_exact_above_800_points():
    values, times, variances = noisy_walk(810, 1.0)
    linear, dense = (e.fit_data_gp(values, times, variances, "linear") for e in (LINEAR, DENSE))
    clock = dense.scale * variances.cumsum()
    covariance = np.minimum.outer(clock, clock) + dense.noise * np.eye(810)
    exact = multivariate_normal.logpdf(values, dense.intercept + dense.drift * times, covariance)
    assert dense.log_marginal == pytest.approx(exact, abs=1e-6)
    assert linear.log_marginal == pytest.approx(exact, abs=1e-4)


def prices_with_gaps():
    prices, _ = sabr(90, 4)
    prices[[10, 40, 41, 42, 80]] = np.nan
    return prices


@pytest.mark.parametrize(
    ("series", "kind", "model"),
    [
        (prices_with_gaps(), "stock", {"name": "volt"}),
        (prices_with_gaps(), "fx", {"name": "magpie", "mean": "dema", "k": 40, "theta": 0.05}),
        (wind(90, 0), "wind", {"name": "magpie"}),
    ],
    ids=["stock", "fx", "wind"],
)
def test_whole_forecasts_agree(series, kind, model):
    linear, dense = (
        volt_core.forecast(series, HORIZON, model | {"engine": engine}, kind, 200, device="cpu")
        for engine in ("linear", "dense")
    )
    assert dense.converged
    assert dense.parameters == pytest.approx(linear.parameters, rel=5e-3, abs=1e-6)
    assert_fields_agree(linear, dense, "paths volatility volatility_paths", rtol=2e-3, atol=1e-4)


def test_the_dense_engine_repeats_itself_on_tensors_and_leaves_no_trace():
    def global_state():
        fast = settings.fast_computations
        flags = [flag.on() for flag in (fast.log_prob, fast.solves, fast.covar_root_decomposition)]
        return (
            flags,
            torch.is_grad_enabled(),
            torch.get_num_threads(),
            torch.get_rng_state().tolist(),
        )

    before, model = global_state(), {"name": "volt", "mean": "linear", "engine": "dense"}
    on_arrays, on_tensors = (
        volt_core.forecast(prices_with_gaps(), 5, model, n_paths=9, device=device).paths
        for device in (CPU, Device("cpu", on_torch=True))
    )
    assert_allclose(on_arrays, on_tensors, rtol=1e-12)
    assert global_state() == before
