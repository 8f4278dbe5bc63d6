"""Choosing a device where torch is absent, or has no GPU to use."""

import ctypes
import sys

import pytest

from volt_core import DeviceError, VoltError
from volt_core.models.volt.engines import load_engine
from volt_core.simulation.device import CPU, resolve_device

EXTRA = r"volt_core\[torch\]"


@pytest.mark.parametrize("absent", ["torch", "gpytorch"])
def test_without_the_extra_auto_is_the_cpu_and_what_needs_it_names_it(absent, monkeypatch):
    monkeypatch.delitem(sys.modules, "torch", raising=False)
    monkeypatch.setitem(sys.modules, absent, None)
    assert resolve_device("auto") is CPU
    with pytest.raises(DeviceError, match=f"'cuda'.*{EXTRA}"):
        resolve_device("cuda")
    with pytest.raises(VoltError, match=f"dense engine.*{EXTRA}"):
        load_engine("dense", CPU)


@pytest.mark.parametrize(
    ("libraries", "has_driver", "is_asked"),
    [
        (["libtorch_cpu.so"], True, False),
        (["libtorch_cpu.so", "libtorch_cuda.so"], False, False),
        (["libtorch_cpu.so", "libtorch_cuda.so"], True, True),
        (["torch_cpu.dll", "torch_cuda.dll"], True, True),
        (["libtorch_cpu.so", "libtorch_hip.so"], False, True),
        ([], True, True),  # conda keeps the libraries elsewhere
    ],
)
def test_auto_imports_torch_only_if_there_may_be_a_gpu(
    libraries, has_driver, is_asked, tmp_path, monkeypatch
):
    def load_driver(name):
        if not has_driver:
            raise OSError(name)

    (tmp_path / "torch/lib").mkdir(parents=True)
    (tmp_path / "torch/__init__.py").write_text("raise InterruptedError")
    for name in libraries:
        (tmp_path / "torch/lib" / name).touch()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "torch", raising=False)
    monkeypatch.setattr(ctypes, "CDLL", load_driver)
    if is_asked:
        with pytest.raises(InterruptedError):
            resolve_device("auto")
    else:
        assert resolve_device("auto") is CPU


def test_a_gpu_that_torch_sees_but_cannot_use(monkeypatch, caplog):
    import torch

    if torch.cuda.is_available():
        pytest.skip("needs a torch that fails to use a GPU")
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    assert resolve_device("auto") is resolve_device("auto") is CPU
    (message,) = caplog.messages
    assert "cuda:0 but cannot use it" in message and "falls back to the CPU" in message
    with pytest.raises(DeviceError, match=r"cannot use it.*VOLT_DEVICE"):
        resolve_device("cuda")
