"""Paths that start before the origin, at the last observation that was fitted."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from volt_core.data.faults import Screened
from volt_core.result import Simulation


def without_lead_in(simulation: Simulation, horizon: int, found: Screened) -> Simulation:
    """Its last `horizon` steps, with a volatility at every row.

    After a fault it has the warnings, and as the parameter `start` the last sound value.
    """
    if found.warnings:
        parameters = simulation.parameters | {"start": found.sound.values[-1]}
        warnings = found.warnings + simulation.warnings
        simulation = replace(simulation, parameters=parameters, warnings=warnings)
    if simulation.volatility is not None and found.left_out.any():
        steps = found.whole.steps
        every = np.interp(steps, steps[~found.left_out], simulation.volatility)
        simulation = replace(simulation, volatility=every)
    if not (lead_in := simulation.paths.shape[1] - horizon):
        return simulation
    volatility, filler = simulation.volatility_paths, np.full(lead_in, found.sound.values[-1])
    return replace(
        simulation,
        paths=simulation.paths[:, lead_in:],
        # The steps that were balanced are no longer those that it names.
        parameters={k: v for k, v in simulation.parameters.items() if k != "balanced_steps"},
        log_density=partial(_density_after, simulation.log_density, filler),
        volatility_paths=None if volatility is None else volatility[:, lead_in:],
    )


def _density_after(
    log_density: Callable[[np.ndarray], np.ndarray], filler: np.ndarray, values: np.ndarray
) -> np.ndarray:
    return log_density(np.concatenate([filler, values]))[len(filler) :]
