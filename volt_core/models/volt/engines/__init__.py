"""Two ways to compute the same Volt model: see `interface.Engine`."""

from importlib import import_module

from volt_core.models.volt.engines.interface import Engine
from volt_core.simulation.device import Device, require_torch


def load_engine(name: str, device: Device) -> Engine:
    """Imported on demand, so the linear engine never waits for GPyTorch."""
    if name == "dense":
        require_torch("The dense engine")
    return import_module(f"{__name__}.{name}").create(device)
