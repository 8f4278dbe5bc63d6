"""Fit the mean-reverting data GP: its components' variances, and the cycle in its spread."""

from dataclasses import replace

import numpy as np

from volt_core.models.auto.components import Component, waves
from volt_core.models.auto.state_space import Filtered, StateSpace
from volt_core.models.auto.variance_fit import fit_variances

# The cycle in spread is shrunk as if this many cycles with none had been seen.
SPREAD_PRIOR_CYCLES = 5.0


def fit_data_gp(
    components: list[Component],
    steps: np.ndarray,
    period: float | None,
    uncertain: bool,
    values: np.ndarray,
    floor: float,
) -> tuple[StateSpace, bool]:
    """The fitted model, and whether it converged. `steps` run on into the future."""
    group = np.repeat(np.arange(len(components)), [c.loadings.shape[1] for c in components])
    medians, widths = np.array([(c.median, c.width) for c in components]).T
    model = StateSpace(
        loadings=np.hstack([c.loadings for c in components]),
        keep=np.array([c.keep for c in components])[group],
        group=group,
        variances=medians.copy(),
        elapsed=np.diff(steps, prepend=steps[0] - 1.0),
    )
    if period:
        model, _ = fit_variances(model, values, floor, medians, widths, max_steps=2)
        squared, _ = innovations(model.filter(values, floor), values > floor, 1e-12)
        follows = np.array([c.follows_spread for c in components])[group]
        spread = _cycle_in_spread(np.sqrt(squared), steps, period)
        model = replace(model, loadings=model.loadings * np.where(follows, spread[:, None], 1.0))
    return fit_variances(model, values, floor, medians, widths, uncertain=uncertain)


def innovations(
    filtered: Filtered, measured: np.ndarray, least: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each observation's squared standardised surprise, or for a calm its expectation; its sign."""
    n = len(measured)
    slope, variance = filtered.slope[:n], filtered.variance[:n]
    squared = slope**2 * variance + np.where(measured, 0, 1 - filtered.curvature[:n] * variance)
    return np.maximum(squared, np.minimum(least / variance, 0.01)), np.sign(slope)


def _cycle_in_spread(sizes: np.ndarray, steps: np.ndarray, period: float) -> np.ndarray:
    harmonics = (1, 2) if period > 4 else (1,)
    design = np.hstack([waves(steps, period, harmonic) for harmonic in harmonics])
    seen, sizes = design[: len(sizes)], np.minimum(sizes, 4)
    ridge = np.diag(np.repeat(harmonics, 2)) * SPREAD_PRIOR_CYCLES * period / 2
    return np.exp(
        design @ np.linalg.solve(seen.T @ seen + ridge, seen.T @ (sizes / sizes.mean() - 1))
    )
