"""Forecast with GJR-GARCH(1,1).

    r[t] = σ[t] ε[t],  σ²[t+1] = ω + (α + γ [r[t] < 0]) r[t]² + β σ²[t]

r is a step on the model scale, σ its volatility, and ε Student-t with variance 1. ω is the floor,
α the response to a shock, γ the extra response to a fall, and β the weight on the last variance.
"""

from dataclasses import replace

import numpy as np

from volt_core.data.kinds import MODEL_SCALE
from volt_core.data.returns import Standardised
from volt_core.data.series import TimeSeries
from volt_core.models.baselines import random_walk
from volt_core.models.garch import Garch, fit_garch
from volt_core.options.baselines import GjrGarchOptions
from volt_core.result import Simulation
from volt_core.simulation.sampling import Sampler
from volt_core.simulation.stepwise import Stepwise

_EXPLOSION = 20.0  # a move in logs: a factor of 500 million
_FALLBACK = (
    "The GARCH fit was explosive or invalid, as it can be on a peg, a halt or calm wind. "
    "This forecast is a random walk instead."
)


def simulate(history: TimeSeries, options: GjrGarchOptions, sampler: Sampler) -> Simulation:
    transform = MODEL_SCALE[history.kind]
    data = Standardised.of(history, transform)
    garch = fit_garch(data, gjr_t=True)
    if not garch.usable:
        return _fall_back(history, options, sampler)
    shocks = _student_shocks(garch.degrees, sampler)
    spreads = _volatility_paths(garch, shocks)
    returns = spreads * shocks
    centres = returns.cumsum(0) - returns
    if transform.name != "value" and np.abs(centres + returns).max() * data.unit > _EXPLOSION:
        return _fall_back(history, options, sampler)
    steps = Stepwise(centres, spreads, shocks, data.origin, data.unit, transform, garch.degrees)
    # The first observation has no return of its own, so it borrows the second's volatility.
    fitted = np.sqrt(np.concatenate([garch.variances[:1], garch.variances[:-1]]))
    return Simulation(
        paths=steps.paths(),
        log_density=steps.log_density,
        parameters={
            "floor_volatility": np.sqrt(max(garch.omega, 0)) * data.unit,
            "alpha": garch.alpha,
            "gamma": garch.gamma,
            "beta": garch.beta,
            "degrees_of_freedom": garch.degrees,
        },
        volatility=fitted * data.unit,
        volatility_paths=spreads.T * data.unit,
        converged=garch.converged,
    )


def _fall_back(history: TimeSeries, options: GjrGarchOptions, sampler: Sampler) -> Simulation:
    walk = random_walk.simulate(history, options, sampler)
    return replace(walk, converged=False, warnings=(_FALLBACK,))


def _student_shocks(degrees: float, sampler: Sampler) -> np.ndarray:
    """Of variance 1. An antithetic pair shares its chi-squared draw."""
    chi_squared = sampler.rng.chisquare(degrees, (sampler.horizon, sampler.pairs))
    widths = np.sqrt((degrees - 2) / chi_squared).repeat(2, axis=1)[:, : sampler.n_paths]
    return sampler.device.get(sampler.normal()) * widths


def _volatility_paths(garch: Garch, shocks: np.ndarray) -> np.ndarray:
    growth = np.maximum(garch.beta + (garch.alpha + garch.gamma * (shocks < 0)) * shocks**2, 0)
    variances = np.empty_like(shocks)
    variances[0] = garch.variances[-1]
    for step in range(1, len(shocks)):
        variances[step] = max(garch.omega, 1e-12) + growth[step - 1] * variances[step - 1]
    return np.sqrt(variances)
