"""Volt and Magpie as the paper has them: three fits, then rollouts (its sections 3.2 and 3.3)."""

import math
from functools import partial

import numpy as np

from volt_core.engines import load_engine
from volt_core.engines.interface import Mean
from volt_core.feedback import feedback_warnings
from volt_core.history import History
from volt_core.kinds import MODEL_SCALE
from volt_core.magpie import Magpie
from volt_core.options.paper import MagpieOptions, VoltOptions
from volt_core.result import Simulation
from volt_core.returns import Standardised
from volt_core.rollout import Rollout
from volt_core.sampling import Sampler
from volt_core.volatility import estimate_volatility


def simulate(
    history: History, options: VoltOptions | MagpieOptions, sampler: Sampler
) -> Simulation:
    device, transform = sampler.device, MODEL_SCALE[history.kind]
    engine, data = load_engine(options.engine, device), Standardised.of(history, transform)
    times = data.times

    past = estimate_volatility(options.volatility, data, engine)
    volatility_gp = engine.fit_volatility_gp(past.after, times[1:] - 1)
    # The first observation has no return of its own, so it borrows the second's volatility.
    fitted = np.exp(np.concatenate([past.during[:1], past.during]))
    step_variances = fitted**2 * np.diff(times, prepend=0.0)
    data_gp = engine.fit_data_gp(data.values, times, step_variances, _mean(options))

    volatility = device.xp.exp(engine.roll_out_log_volatility(volatility_gp, sampler.normal()))
    theta = options.theta or 0.0
    respond = partial(engine.roll_out, data_gp, volatility, theta=theta)
    rollout = Rollout(respond, sampler.normal(), data.origin, data.unit, transform, device)
    parameters = past.parameters | {
        "volvol": math.sqrt(volatility_gp.volvol),
        "volatility_log_marginal": volatility_gp.log_marginal,
        "scale": data_gp.scale,
        "noise": math.sqrt(data_gp.noise) * data.unit,
        "data_log_marginal": data_gp.log_marginal - len(times) * math.log(data.unit),
    }
    if not isinstance(data_gp.mean, Magpie):
        parameters["intercept"] = data.origin + data_gp.intercept * data.unit
        parameters["drift"] = data_gp.drift * data.unit
    return Simulation(
        paths=rollout.paths(),
        log_density=rollout.log_density,
        parameters=parameters,
        volatility=fitted * data.unit,
        volatility_paths=sampler.by_path(volatility * data.unit),
        converged=past.converged,
        warnings=feedback_warnings(data_gp.mean, sampler.horizon, theta),
    )


def _mean(options: VoltOptions | MagpieOptions) -> Mean:
    if isinstance(options, VoltOptions):
        return options.mean
    assert options.k is not None
    return Magpie(options.mean, options.k)
