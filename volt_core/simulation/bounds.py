"""Keep any model's forecast of power between 0 and the capacity."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from volt_core.result import Simulation


def within_bounds(simulation: Simulation, ceiling: float) -> Simulation:
    """Paths beyond a bound are moved to it, in place, and their share is its probability."""
    paths = simulation.paths
    # Half a path, so that an outcome at a bound is never impossible.
    masses = (np.array([(paths <= 0).sum(0), (paths >= ceiling).sum(0)]) + 0.5) / (len(paths) + 1)
    paths.clip(0, ceiling, out=paths)
    density = partial(_with_masses, simulation.log_density, np.log(masses), ceiling)
    return replace(simulation, log_density=density)


def _with_masses(
    log_density: Callable[[np.ndarray], np.ndarray],
    log_masses: np.ndarray,
    ceiling: float,
    values: np.ndarray,
) -> np.ndarray:
    return np.select([values == 0, values == ceiling], list(log_masses), log_density(values))
