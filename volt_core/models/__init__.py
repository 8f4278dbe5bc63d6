"""The models. Each is a module with `simulate(history, options, sampler) -> Simulation`."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from volt_core.data.series import TimeSeries
from volt_core.result import Simulation
from volt_core.simulation.sampling import Sampler

# Model name -> module. The options of each are in `volt_core.options`.
_MODULES = {
    "auto": "auto.model",
    "volt": "volt.model",
    "magpie": "volt.model",
    "random_walk": "baselines.random_walk",
    "gjr_garch": "baselines.gjr_garch",
    "climatology": "baselines.climatology",
    "matern": "baselines.stationary",
    "spectral_mixture": "baselines.stationary",
    "lstm": "baselines.lstm",
    "gpcv": "baselines.gpcv",
}


def load_model(name: str) -> Callable[[TimeSeries, Any, Sampler], Simulation]:
    return import_module(f"{__name__}.{_MODULES[name]}").simulate
