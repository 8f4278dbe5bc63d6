import pytest
from typer.testing import CliRunner

from app.cli import cli
from volt_core import DeviceError
from volt_core.simulation.device import Device

SMALL = "gpu --device cpu --n-paths 4 --repeats 1"


def test_it_times_each_workload_and_finds_that_they_agree():
    printed = CliRunner().invoke(cli, SMALL, catch_exceptions=False).stdout.splitlines()
    assert len(printed) == 8 and "agrees" in printed[-1]
    assert all(float(line.split()[-2]) < 1e-9 for line in printed[1:-1])


def test_a_device_that_gives_wrong_answers_fails(monkeypatch):
    def half_precision(device, array):
        return array.half().double().numpy() if device.on_torch else array

    monkeypatch.setattr(Device, "get", half_precision)
    with pytest.raises(DeviceError, match=r"disagrees with the CPU on: forecast; backtest"):
        CliRunner().invoke(cli, SMALL, catch_exceptions=False)


def test_a_missing_gpu_is_named():
    with pytest.raises(DeviceError, match=r"'cuda:99' was asked for"):
        CliRunner().invoke(cli, "gpu --device cuda:99", catch_exceptions=False)
