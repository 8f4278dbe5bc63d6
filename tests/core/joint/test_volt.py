"""`forecast_joint` with the paper's models."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from benchmarks.joint_sabr import gpcv_correlation, rank_one, sabr
from tests.support import ROOT
from volt_core import FitError, OptionError, forecast, forecast_joint
from volt_core.joint.bounds import bound_warnings
from volt_core.joint.intertask import Geodesic, fit_intertask
from volt_core.joint.panel import distances
from volt_core.simulation.device import Device

LOADINGS = np.array([0.9, 0.8, 0.7, -0.6, 0.0])


@pytest.fixture
def frame():
    return sabr(rank_one(LOADINGS[:3]), 400, 0, volvol=0.03)


@pytest.mark.parametrize("model", ["volt", {"name": "magpie", "k": 100}])
def test_the_result_holds_each_series_once(frame, model):
    joint = forecast_joint(frame, 12, model, n_paths=101, seed=5)
    assert joint.paths.shape == (101, 12, 3)
    assert (joint.names, joint.seed, joint.converged) == (["0", "1", "2"], 5, True)
    assert joint.quantiles([0.1, 0.9]) == pytest.approx(np.quantile(joint.paths, [0.1, 0.9], 0))
    for series, member in enumerate(joint.members):
        assert np.shares_memory(member.paths, joint.paths)
        assert (member.paths == joint.paths[..., series]).all()
    assert (joint.correlations["returns"] == np.eye(3)).all()
    assert (forecast_joint(frame, 12, model, n_paths=101, seed=5).paths == joint.paths).all()
    assert (forecast_joint(frame, 12, model, n_paths=101, seed=6).paths != joint.paths).all()


def test_known_sabr_correlations_are_recovered():
    truth = rank_one(LOADINGS)
    joint = forecast_joint(sabr(truth, 12_000, 1, 0.03), 1, "volt", n_paths=2, lookback=12_000)
    assert gpcv_correlation(joint) == pytest.approx(truth, abs=0.15)
    assert joint.correlations["volatility"] == pytest.approx(truth, abs=0.15)
    volvols = [member.parameters["gpcv_volvol"] for member in joint.members]
    assert volvols == pytest.approx(5 * [0.03], rel=0.15)


def test_series_that_share_their_volatility_track_it_better_together():
    rng = np.random.default_rng(0)
    shocks = 0.95 * rng.standard_normal((1000, 1)) + 0.3 * rng.standard_normal((1000, 10))
    truth = np.log(0.01) + 0.04 * shocks.cumsum(0)
    frame = pd.DataFrame(np.exp((np.exp(truth) * rng.standard_normal(truth.shape)).cumsum(0)))
    settings = {"horizon": 1, "model": "volt", "n_paths": 2, "lookback": 1000}
    together, alone = (
        np.abs(np.log([member.volatility for member in members]).T - truth).mean()
        for members in (
            forecast_joint(frame, **settings).members,
            [forecast(frame[column], **settings) for column in frame],
        )
    )
    assert together < 0.85 * alone


def test_two_opposed_volatilities_are_found():
    frame = sabr(np.array([[1, -0.8], [-0.8, 1]]), 3000, 2)
    joint = forecast_joint(frame, 1, "volt", n_paths=2, lookback=3000)
    assert joint.correlations["volatility"][0, 1] == pytest.approx(-0.8, abs=0.2)


def test_a_known_lengthscale_is_recovered():
    places = np.random.default_rng(0).uniform([35, -110], [45, -95], (12, 2))
    frame = sabr(np.exp(-distances(places) / 500), 4000, 3)
    coordinates = dict(reversed(list(zip(frame.columns, places, strict=True))))
    joint = forecast_joint(frame, 1, "volt", n_paths=2, lookback=4000, coordinates=coordinates)
    assert joint.parameters["gpcv_lengthscale_km"] == pytest.approx(500, rel=0.25)
    falling = np.exp(-distances(places) / joint.parameters["lengthscale_km"])
    assert joint.correlations["volatility"] == pytest.approx(falling)


def test_paths_have_the_reported_correlations_and_come_in_antithetic_pairs():
    frame = sabr(rank_one(LOADINGS), 1500, 4, volvol=0.04)
    joint = forecast_joint(frame, 20, "volt", n_paths=4000, lookback=1500)
    moves = np.diff(np.log([member.volatility_paths for member in joint.members]))
    found = np.corrcoef(moves.reshape(5, -1))
    assert found == pytest.approx(joint.correlations["volatility"], abs=0.02)
    returns = np.diff(np.log(joint.paths), axis=1)
    assert np.corrcoef(returns.reshape(-1, 5).T) == pytest.approx(np.eye(5), abs=0.03)
    assert np.ptp(moves[:, ::2] + moves[:, 1::2], axis=(1, 2)).max() < 1e-9
    assert np.corrcoef(returns[::2].ravel(), returns[1::2].ravel())[0, 1] < -0.9


def test_a_frame_of_one_series_gives_single_volts_bands(frame):
    joint = forecast_joint(frame[["0"]], 20, "volt", n_paths=20_000).quantiles([0.05, 0.95])
    alone = forecast(frame["0"], 20, "volt", n_paths=20_000).quantiles([0.05, 0.95])
    assert np.ptp(joint[..., 0], axis=0) == pytest.approx(np.ptp(alone, axis=0), rel=0.05)


def test_a_series_that_is_behind_starts_as_wide_as_its_gap_makes_it():
    returns = 0.01 * np.random.default_rng(5).standard_normal((400, 3))
    frame = pd.DataFrame(np.exp(returns.cumsum(0)), columns=["new", "late", "whole"])
    frame.iloc[:300, 0] = frame.iloc[-15:, 1] = np.nan
    joint = forecast_joint(frame, 10, "volt", n_paths=4000)
    spreads = np.log(joint.paths[:, 0]).std(0)
    assert spreads == pytest.approx([0.01, 0.04, 0.01], rel=0.2)
    assert "'late' by 15" in joint.warnings[0]
    late = joint.members[1]
    assert late.volatility_paths.shape == (4000, 10)
    middle = late.quantiles([0.5])[0]
    peak = 1 / (np.sqrt(2 * np.pi) * late.paths.std(0))
    assert np.exp(late.log_density(middle)) == pytest.approx(peak, rel=0.1)


@pytest.mark.parametrize("placed", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_awkward_wind_gives_valid_forecasts(seed, placed):
    rng = np.random.default_rng(seed)
    speeds = np.maximum(rng.normal(1, 1, (300, 4)) + np.sin(np.arange(300) / 9)[:, None], 0)
    speeds[rng.random(speeds.shape) < 0.2] = np.nan
    speeds[: rng.integers(220), 0], speeds[100:180, 1] = np.nan, 0.0
    speeds[:, 3] = speeds[:, 2]
    index = pd.date_range("2024-01-01", periods=1000, freq="h").delete(slice(150, 850))
    places = dict(zip("abcd", [(50, 4), (51, 5), (52, 3), (52, 3)], strict=True))
    frame = pd.DataFrame(speeds.round(1), index, list("abcd"))
    joint = forecast_joint(frame, 10, "volt", "wind", 50, coordinates=places if placed else None)
    assert joint.converged
    assert joint.paths.min() >= 0
    assert np.median(joint.paths) < 4
    correlation = joint.correlations["volatility"]
    assert correlation.diagonal() == pytest.approx(1)
    assert np.linalg.eigvalsh(correlation).min() > -1e-9
    if placed:
        assert correlation[2, 3] == 1


def test_a_member_is_warned_about_and_refused_as_a_single_series_is(frame):
    frame.iloc[-1, 1] *= 3
    members = forecast_joint(frame, 5, "volt", n_paths=100).members
    assert ["is a jump" in " ".join(member.warnings) for member in members] == [False, True, False]
    with pytest.raises(FitError, match=r"Series '0': .* run away"):
        forecast_joint(frame, 400, {"name": "magpie", "mean": "tema", "k": 2}, n_paths=100)


def test_bad_arguments_are_refused(frame):
    with pytest.raises(OptionError, match="no joint form"):
        forecast_joint(frame, model="lstm")
    with pytest.raises(OptionError, match="horizon"):
        forecast_joint(frame, 0, "volt")
    with pytest.raises(OptionError, match="no coordinates for '1', '2'"):
        forecast_joint(frame, 5, "volt", coordinates={"0": (0, 0)})


def test_torch_draws_the_same_paths_as_numpy(frame):
    frame.iloc[-3:, 0] = np.nan
    paths = [
        forecast_joint(frame, 8, "magpie", n_paths=20, device=Device("cpu", on_torch)).paths
        for on_torch in (False, True)
    ]
    assert paths[0] == pytest.approx(paths[1], rel=1e-10)


def test_the_examples_in_the_manual_run():
    page = (ROOT / "docs/joint-models.md").read_text()
    names = {}
    for example in re.findall(r"```python\n(.*?)```", page.split("## Joint `auto`")[0], re.DOTALL):
        exec(example, names)
    assert (names["low"] < names["high"]).all()
    assert names["covariance"].shape == (150, 150)


@pytest.mark.parametrize("seed", range(4))
def test_independent_stations_do_not_get_one_volatility(seed):
    gusts = np.random.default_rng(seed).normal(0, 0.15, (400, 4))
    frame = pd.DataFrame(5 * np.exp(lfilter([1], [1, -0.9], gusts, axis=0)))
    places = dict(enumerate([(50, 4), (51, 4), (50, 6), (52, 6)]))
    joint = forecast_joint(frame, 1, "volt", "wind", 2, coordinates=places)
    assert joint.correlations["volatility"][np.triu_indices(4, 1)].max() < 0.5
    assert not any("lengthscale" in warning for warning in joint.warnings)


def test_a_fit_that_ends_on_a_bound_says_which():
    signs = np.random.default_rng(0).choice([-0.01, 0.01], (400, 2))
    signs[:, 1] *= np.exp(2 * np.sin(np.arange(400) / 10))
    frame = pd.DataFrame(np.exp(signs.cumsum(0)), columns=["steady", "wild"])
    lower, upper = forecast_joint(frame, 1, "volt", n_paths=2).warnings
    assert "lower bound of volvol for 'steady'." in lower
    assert "upper bound of volvol for 'wild'." in upper
    family = Geodesic(distances([(0, 0), (1, 1)]))

    def evidence(b):
        """Rises with the covariance of the two, without end."""
        return 1e8 * b[0, 1], 1e8 * (1 - np.eye(2)) / 2

    fit = fit_intertask(evidence, family, np.full(2, 1e-3), np.ones(1), 10_000)
    assert "a bound of the lengthscale" in bound_warnings("ab", family, [fit])[-1]
