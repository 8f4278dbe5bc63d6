"""A GPU's code on CPU tensors: what it is given, in what batches, and that its answers agree."""

import numpy as np
import pandas as pd
import pytest
import torch
from numpy.testing import assert_allclose

import volt_core
from benchmarks.device import Census
from tests.support.simulations import random_walk
from volt_core.simulation import workload
from volt_core.simulation.device import Device

TORCH = Device("cpu", on_torch=True)
PRICES = random_walk(700, 0)
# One drifts steadily, so that its paths draw their own drift, and one ends early.
FRAME = pd.DataFrame({name: random_walk(300, seed) for seed, name in enumerate("ABCDE")})
FRAME["B"] *= np.exp(np.arange(300) / 100)
FRAME.iloc[-3:, 2] = np.nan


def offered():
    """As `auto` finds a GPU, under a name that torch takes for the CPU."""
    return Device("cpu:0", on_torch=True, optional=True)


@pytest.fixture
def small_memory(monkeypatch):
    """A device that holds no more than 400 paths. Lists the sizes that it refused."""
    refused, put = [], Device.put

    def limited(device, array):
        if device.on_torch and array.shape[-1] > 400:
            refused.append(array.shape[-1])
            raise torch.OutOfMemoryError
        return put(device, array)

    monkeypatch.setattr(Device, "put", limited)
    return refused


def same_scores(series, horizon=10, device=TORCH, **arguments):
    found, expected = (
        volt_core.backtest(series, horizon, origins=8, device=each, **arguments)
        for each in (device, "cpu")
    )
    np.testing.assert_array_equal(found.origins, expected.origins)
    for name, scores in vars(expected.scores).items():
        assert_allclose(vars(found.scores)[name], scores, atol=1e-9, err_msg=name)
    assert found.table("by_condition").equals(expected.table("by_condition"))


def same_members(**arguments):
    found, expected = (
        volt_core.forecast_joint(FRAME, 10, device=each, **arguments) for each in (TORCH, "cpu")
    )
    assert_allclose(found.paths, expected.paths, rtol=1e-9)
    for one, other in zip(found.members, expected.members, strict=True):
        assert_allclose(one.volatility_paths, other.volatility_paths, rtol=1e-9)
        assert_allclose(one.log_density(other.paths[0]), other.log_density(other.paths[0]))
        assert (one.parameters, one.warnings) == (other.parameters, other.warnings)


@pytest.mark.parametrize(("kind", "n_paths"), [("stock", 1000), ("fx", 51), ("stock", 1)])
def test_origins_scored_together_score_as_they_do_alone(kind, n_paths):
    series = PRICES * np.exp(np.arange(700) / 300)
    series.iloc[5::7] = np.nan
    same_scores(series, kind=kind, n_paths=n_paths, events=list(series.index[30::40]))


def test_an_origin_that_ends_in_a_fault_scores_the_same():
    series = PRICES.copy()
    series.iloc[560:640] = series.iloc[560]
    same_scores(series, n_paths=50)


@pytest.mark.parametrize(("kind", "n_paths"), [("stock", 50), ("fx", 51)])
def test_members_drawn_together_are_as_they_are_in_turn(kind, n_paths):
    same_members(kind=kind, n_paths=n_paths)


def test_the_ceiling_is_read_from_the_same_first_paths(monkeypatch):
    for module in ("evaluation.batch_scores", "simulation.ceiling"):
        monkeypatch.setattr(f"volt_core.{module}.PATHS_READ", 20)
    same_scores(PRICES, n_paths=200)


def test_forecasts_with_stray_paths_are_made_alone(monkeypatch):
    monkeypatch.setattr("volt_core.models.auto.price_batches.FURTHEST_LOG_MOVE", 0.1)
    same_scores(PRICES, n_paths=50)
    same_members(n_paths=50)


def test_batches_shrink_until_they_fit(small_memory):
    same_scores(PRICES, n_paths=200)
    assert len(small_memory) == 2  # eight origins, then four
    small_memory.clear()
    same_members(n_paths=300)
    assert small_memory


def test_one_forecast_that_does_not_fit_leaves_only_an_optional_gpu(small_memory, monkeypatch):
    monkeypatch.setattr(workload, "WIDE", 1)
    assert volt_core.forecast(PRICES, 10, device=offered()).device == "cpu" and small_memory
    with pytest.raises(torch.OutOfMemoryError):
        volt_core.forecast(PRICES, 10, device=TORCH)


def test_a_batch_is_bounded():
    sizes = workload.in_batches(lambda run: [len(run)], range(10), workload.BATCH_VALUES // 4)
    assert list(sizes) == [4, 4, 2]


def test_auto_uses_a_gpu_for_wide_work_only_and_cuda_always(monkeypatch):
    monkeypatch.setattr(workload, "WIDE", 1000)
    for n_paths, model, used in [
        (99, "auto", "cpu"),
        (100, "auto", "cpu:0"),
        (100, "random_walk", "cpu"),
    ]:
        assert (
            volt_core.forecast(PRICES, 10, model, n_paths=n_paths, device=offered()).device == used
        )
    assert volt_core.forecast(PRICES, 1, n_paths=2, device=Device("cpu:0", True)).device == "cpu:0"
    for n_paths, used in [(19, "cpu"), (20, "cpu:0")]:
        joint = volt_core.forecast_joint(FRAME, 10, n_paths=n_paths, device=offered())
        assert {joint.device, joint.members[0].device} == {used}
    for origins, given in [(4, []), (5, ["auto"])]:
        volt_core.backtest(PRICES, 10, n_paths=20, origins=origins, device=(gpu := offered()))
        assert gpu.given == given


def operations(work, *arguments, **options):
    with Census() as census:
        work(*arguments, n_paths=10, device=TORCH, **options)
    return census.operations + census.transfers


@pytest.mark.parametrize(
    ("model", "kind"), [("auto", "stock"), ("auto", "wind"), ("volt", "fx"), ("magpie", "stock")]
)
def test_operations_grow_with_the_log_of_the_horizon(model, kind):
    short, long = (operations(volt_core.forecast, PRICES, h, model, kind) for h in (16, 256))
    assert long < 2 * short


def test_operations_do_not_grow_with_the_origins():
    def compare(series, **options):
        volt_core.compare(series, 10, ["auto"], baseline="auto", **options)

    assert operations(compare, PRICES, origins=20) < 1.1 * operations(compare, PRICES, origins=2)
