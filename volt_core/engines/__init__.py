"""Two ways to compute the same Volt model: see `interface.Engine`."""

from importlib import import_module

from volt_core.device import Device
from volt_core.engines.interface import Engine


def load_engine(name: str, device: Device) -> Engine:
    """Imported on demand, so the linear engine never waits for GPyTorch."""
    return import_module(f"{__name__}.{name}").create(device)
