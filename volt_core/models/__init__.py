"""The models. Each is a module with `simulate(history, options, sampler) -> Simulation`."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from volt_core.history import History
from volt_core.result import Simulation
from volt_core.sampling import Sampler

# Model name -> module. The options of each are in `volt_core.options`.
_MODULES = {
    "auto": "auto",
    "volt": "volt",
    "magpie": "volt",
    "random_walk": "random_walk",
    "gjr_garch": "gjr_garch",
    "climatology": "climatology",
    "matern": "stationary",
    "spectral_mixture": "stationary",
    "lstm": "lstm",
    "gpcv": "gpcv",
}


def load_model(name: str) -> Callable[[History, Any, Sampler], Simulation]:
    return import_module(f"{__name__}.{_MODULES[name]}").simulate
