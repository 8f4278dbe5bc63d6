"""Forecast with Volt or Magpie, the paper's hierarchy of GPs (its equation 5).

    v ~ GP(v(0) - σ² t / 2, σ² min(t, t')),  V = exp v           (equations 1, 2)
    s ~ GP(m, c ∫ V(u)² du from 0 to min(t, t')) + noise        (equations 3, 4)

s is the series on its model scale, V its volatility, σ the `volvol` and c the `scale`. The mean m
is a constant or a line for Volt, and a moving average of s for Magpie (equation 6). Past V comes
from `volatility`, by default the GPCV (equations 7, 8). Paths draw V, then s step by step, moving
each predictive mean a share θ (`theta`) towards the history's mean.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from volt_core.data.kinds import MODEL_SCALE
from volt_core.data.returns import Standardised
from volt_core.data.series import TimeSeries
from volt_core.models.volt.engines import load_engine
from volt_core.models.volt.engines.interface import Mean
from volt_core.models.volt.feedback import feedback_warnings
from volt_core.models.volt.magpie import Magpie
from volt_core.models.volt.volatility import estimate_volatility
from volt_core.options.paper import MagpieOptions, VoltOptions
from volt_core.result import Simulation
from volt_core.simulation.device import Array
from volt_core.simulation.rollout import Rollout
from volt_core.simulation.sampling import Sampler


def simulate(
    history: TimeSeries, options: VoltOptions | MagpieOptions, sampler: Sampler
) -> Simulation:
    engine = load_engine(options.engine, sampler.device)
    data = Standardised.of(history, MODEL_SCALE[history.kind])
    past = estimate_volatility(options.volatility, data, engine)
    volatility_gp = engine.fit_volatility_gp(past.after, data.times[1:] - 1)
    # The first observation has no return of its own, so it borrows the second's volatility.
    fitted = np.exp(np.concatenate([past.during[:1], past.during]))
    ahead = engine.roll_out_log_volatility(volatility_gp, sampler.normal())
    sampler.device.xp.exp(ahead, out=ahead)
    simulation = simulate_given_volatility(history, data, fitted, ahead, options, sampler)
    parameters = past.parameters | {
        "volvol": math.sqrt(volatility_gp.volvol),
        "volatility_log_marginal": volatility_gp.log_marginal,
    }
    return replace(
        simulation, parameters=parameters | simulation.parameters, converged=past.converged
    )


def simulate_given_volatility(
    history: TimeSeries,
    data: Standardised,
    fitted: np.ndarray,
    ahead: Array,
    options: VoltOptions | MagpieOptions,
    sampler: Sampler,
) -> Simulation:
    """The data GP and its rollouts, from the volatility at each observation and on each path."""
    device, times, theta = sampler.device, data.times, options.theta or 0.0
    engine, transform = load_engine(options.engine, device), MODEL_SCALE[history.kind]
    step_variances = fitted**2 * np.concatenate([times[:1], data.elapsed])
    gp = engine.fit_data_gp(data.values, times, step_variances, _mean(options))
    respond = partial(engine.roll_out, gp, ahead, theta=theta)
    shocks = sampler.normal(len(ahead))
    rollout = Rollout(respond, shocks, data.origin, data.unit, transform, device)
    parameters = {
        "scale": gp.scale,
        "noise": math.sqrt(gp.noise) * data.unit,
        "data_log_marginal": gp.log_marginal - len(times) * math.log(data.unit),
    }
    if not isinstance(gp.mean, Magpie):
        parameters["intercept"] = data.origin + gp.intercept * data.unit
        parameters["drift"] = gp.drift * data.unit
    return Simulation(
        paths=rollout.paths(),
        log_density=rollout.log_density,
        parameters=parameters,
        volatility=fitted * data.unit,
        volatility_paths=sampler.by_path(ahead * data.unit),
        warnings=feedback_warnings(gp.mean, len(ahead), theta),
    )


def _mean(options: VoltOptions | MagpieOptions) -> Mean:
    if isinstance(options, VoltOptions):
        return options.mean
    assert options.k is not None
    return Magpie(options.mean, options.k)
