"""Forecast with the Gaussian process copula volatility model alone (the paper's equation 7).

    f ~ GP(c, σ² min(t, t')),  s[t] = s[t-1] + N(0, exp(2 f[t]))

s is the series on its model scale, and f its log volatility, of level c and volvol σ.
"""

import math
from functools import partial

import numpy as np

from volt_core.data.kinds import MODEL_SCALE
from volt_core.data.returns import Standardised
from volt_core.data.series import TimeSeries
from volt_core.models.volt.engines import load_engine
from volt_core.models.volt.engines.interface import DataGp
from volt_core.models.volt.volatility.gpcv import gpcv_parameters
from volt_core.options.rivals import GpcvOptions
from volt_core.result import Simulation
from volt_core.simulation.rollout import Rollout
from volt_core.simulation.sampling import Sampler


def simulate(history: TimeSeries, options: GpcvOptions, sampler: Sampler) -> Simulation:
    device, transform = sampler.device, MODEL_SCALE[history.kind]
    engine, data = load_engine("linear", device), Standardised.of(history, transform)
    gpcv = engine.fit_gpcv(data.squared_returns, data.times[1:] - 1)
    fitted = np.exp(np.concatenate([gpcv.log_volatility[:1], gpcv.log_volatility]))

    # Unlike Volt's v, f has no drift.
    spreads = np.full((sampler.horizon, 1), math.sqrt(gpcv.volvol))
    spreads[0] = math.sqrt(gpcv.variance[-1] + gpcv.volvol)
    moves = (device.put(spreads) * sampler.normal()).cumsum(0)
    volatility = device.xp.exp(float(gpcv.mean[-1]) + moves)

    # A data GP with no noise and a scale of 1 is the plain sum of its returns.
    walk = DataGp.noiseless(data.values, data.times, "constant")
    respond = partial(engine.roll_out, walk, volatility, theta=options.theta or 0.0)
    rollout = Rollout(respond, sampler.normal(), data.origin, data.unit, transform, device)
    return Simulation(
        paths=rollout.paths(),
        log_density=rollout.log_density,
        parameters=gpcv_parameters(gpcv, data.unit),
        volatility=fitted * data.unit,
        volatility_paths=sampler.by_path(volatility * data.unit),
        converged=gpcv.converged,
    )
