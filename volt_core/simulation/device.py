"""Where the work runs. Sequential fits stay on the CPU; paths are drawn on either device."""

import ctypes
import logging
import os
import re
import sys
from dataclasses import dataclass, field
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from volt_core.errors import DeviceError, VoltError

log = logging.getLogger(__name__)

# A numpy array on the CPU, a torch tensor on a GPU.
Array = Any


@dataclass(frozen=True)
class Device:
    """A torch device name, and the array module that draws paths there.

    An `optional` GPU is one that `auto` found. `workload.place` gives it only wide work, and lists
    in `given` the models that it placed here.
    """

    name: str
    on_torch: bool
    optional: bool = False
    given: list[str] = field(default_factory=list, compare=False, repr=False)

    @property
    def xp(self) -> ModuleType:
        if not self.on_torch:
            return np
        import torch

        return torch

    def put(self, array: np.ndarray) -> Array:
        return self.xp.as_tensor(array, device=self.name) if self.on_torch else array

    def get(self, array: Array) -> np.ndarray:
        return array.cpu().numpy() if self.on_torch else array


CPU = Device("cpu", on_torch=False)
_GPU_MEND = "check its driver and free memory, and install a build of torch that supports it."


def require_torch(what: str, error: type[VoltError] = VoltError) -> None:
    """Refuses `what`, such as "Model 'lstm'", unless the `torch` extra is installed."""
    if not all(map(find_spec, ("torch", "gpytorch"))):
        raise error(
            f"{what} needs torch and GPyTorch, which come with the extra `torch`. "
            "Install it with: pip install './volt_core[torch]'"
        )


def _may_have_gpu() -> bool:
    """False if there plainly is none. It does not import torch, which takes seconds."""
    if sys.modules.get("torch"):
        return True  # asking it now costs nothing
    return "torch" not in sys.modules and _installed_for_gpu(tuple(sys.path))


@cache
def _installed_for_gpu(path: tuple[str, ...]) -> bool:
    """Kept for each import `path`, since looking takes a fifth of a forecast's time."""
    torch = find_spec("torch")
    if not (torch and torch.origin and find_spec("gpytorch")):
        return False
    libraries = Path(torch.origin).with_name("lib")
    if any(libraries.glob("*torch_hip.*")):
        return True  # a ROCm build, whose AMD GPUs torch also calls `cuda`
    if any(libraries.glob("*torch_cpu.*")) and not any(libraries.glob("*torch_cuda.*")):
        return False
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return False
    return True


def _fault(gpu: Device) -> str | None:
    """Tries the GPU, since torch also lists those that are too old for it, busy or broken."""
    try:
        ones = gpu.put(np.ones((2, 2)))
        gpu.get((ones @ ones).exp())
    except Exception as error:  # torch raises many kinds here, even AssertionError
        cause = str(error).strip().partition("\n")[0].rstrip(".")
        return f"torch sees the GPU {gpu.name} but cannot use it ({cause})."
    return None


def _first_usable(gpus: int) -> Device:
    for number in range(gpus):
        gpu = Device(f"cuda:{number}", on_torch=True, optional=True)
        if not (fault := _fault(gpu)):
            return gpu
        instead = "the CPU" if number == gpus - 1 else "the next GPU"
        _warn_once(f"{fault} Volt falls back to {instead}. To use it, {_GPU_MEND}")
    return CPU


@cache
def _warn_once(message: str) -> None:
    log.warning(message)


def resolve_device(name: str | Device | None) -> Device:
    """`auto`, `cpu` or `cuda[:N]`. None reads VOLT_DEVICE, whose default is `auto`."""
    if isinstance(name, Device):
        return name
    if name is None or name == "":
        name = os.environ.get("VOLT_DEVICE") or "auto"
    name = str(name).strip().lower()  # a torch.device prints as its name
    if name == "cpu" or (name == "auto" and not _may_have_gpu()):
        return CPU
    wanted = re.fullmatch(r"auto|cuda(?::(\d+))?", name)
    if not wanted:
        raise DeviceError(f"Unknown device {name!r}. Set VOLT_DEVICE to auto, cpu or cuda[:N].")
    if name != "auto":
        require_torch(f"Device {name!r}", DeviceError)
    import torch

    found = torch.cuda.device_count() if torch.cuda.is_available() else 0
    number = int(wanted[1] or 0)
    if name == "auto":
        return _first_usable(found)
    if number < found:
        gpu = Device(f"cuda:{number}", on_torch=True)
        if fault := _fault(gpu):
            raise DeviceError(f"{fault} Set VOLT_DEVICE to cpu or auto, or {_GPU_MEND}")
        return gpu
    raise DeviceError(
        f"Device {name!r} was asked for, but torch {torch.__version__} sees {found} CUDA GPUs. "
        "Set VOLT_DEVICE to cpu or auto, or install a CUDA build of torch and the NVIDIA driver."
    )
