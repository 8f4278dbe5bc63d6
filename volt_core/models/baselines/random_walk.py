"""Forecast with a driftless random walk: s[t] = s[t-1] + N(0, σ²).

s is the series on its model scale, and σ its root mean square step.
"""

import numpy as np

from volt_core.data.kinds import MODEL_SCALE
from volt_core.data.returns import Standardised
from volt_core.data.series import TimeSeries
from volt_core.options import ModelOptions
from volt_core.result import Simulation
from volt_core.simulation.device import Array
from volt_core.simulation.rollout import Rollout
from volt_core.simulation.sampling import Sampler


def simulate(history: TimeSeries, options: ModelOptions, sampler: Sampler) -> Simulation:
    transform = MODEL_SCALE[history.kind]
    data = Standardised.of(history, transform)
    rollout = Rollout(_walk, sampler.normal(), data.origin, data.unit, transform, sampler.device)
    return Simulation(
        paths=rollout.paths(),
        log_density=rollout.log_density,
        parameters={"volatility": data.unit},
        volatility=np.full(len(history), data.unit),
        volatility_paths=np.full((sampler.n_paths, sampler.horizon), data.unit),
    )


def _walk(shocks: Array) -> Array:
    return shocks.cumsum(0)
