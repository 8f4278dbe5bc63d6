"""Fit the mean-reverting data GP: its components' variances, and the cycle in its spread."""

from dataclasses import replace

import numpy as np

from volt_core.models.auto.components import Component, fourier_terms
from volt_core.models.auto.state_space import Filtered, StateSpace

# The cycle in spread is shrunk as if this many cycles with none had been seen.
SPREAD_PRIOR_CYCLES = 5.0
_MAX_STEPS = 50
_LONGEST_STEP = 2.0
# The log posterior that one more step is expected to gain.
_TOLERANCE = 0.02
# An exact cycle leaves no noise, and below this the filter's variances are lost to rounding.
_LEAST_VARIANCE = 1e-10


def fit_data_gp(
    steps: np.ndarray,
    clock: np.ndarray,
    period: float | None,
    uncertain: bool,
    components: list[Component],
    values: np.ndarray,
    floor: float,
    *,
    overlapping: bool,
) -> tuple[StateSpace, bool]:
    """The fitted model, and whether it converged. `steps` and `clock` run on into the future."""
    group = np.repeat(np.arange(len(components)), [c.loadings.shape[1] for c in components])
    medians, widths = np.array([(c.median, c.width) for c in components]).T
    model = StateSpace(
        loadings=np.hstack([c.loadings for c in components]),
        persistence=np.array([c.persistence for c in components])[group],
        group=group,
        variances=medians.copy(),
        elapsed=np.diff(steps, prepend=steps[0] - 1.0),
    )
    if period:
        model, _ = fit_variances(model, values, floor, medians, widths, max_steps=2)
        squared, _ = squared_innovations(model.filter(values, floor), values > floor, 1e-12)
        follows = np.array([c.follows_spread for c in components])[group]
        spread = _cycle_in_spread(np.sqrt(squared), clock, period)
        model = replace(model, loadings=model.loadings * np.where(follows, spread[:, None], 1.0))
    return fit_variances(
        model, values, floor, medians, widths, uncertain=uncertain, overlapping=overlapping
    )


def squared_innovations(
    filtered: Filtered, measured: np.ndarray, least: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each observation's squared standardised innovation (for a calm, its mean), and its sign."""
    n = len(measured)
    slope, variance = filtered.slope[:n], filtered.variance[:n]
    squared = slope**2 * variance + np.where(measured, 0, 1 - filtered.curvature[:n] * variance)
    return np.maximum(squared, np.minimum(least / variance, 0.01)), np.sign(slope)


def _cycle_in_spread(sizes: np.ndarray, steps: np.ndarray, period: float) -> np.ndarray:
    harmonics = (1, 2) if period > 4 else (1,)
    design = np.hstack([fourier_terms(steps, period, harmonic) for harmonic in harmonics])
    seen, sizes = design[: len(sizes)], np.minimum(sizes, 4)
    ridge = np.diag(np.repeat(harmonics, 2)) * SPREAD_PRIOR_CYCLES * period / 2
    return np.exp(
        design @ np.linalg.solve(seen.T @ seen + ridge, seen.T @ (sizes / sizes.mean() - 1))
    )


def fit_variances(
    model: StateSpace,
    values: np.ndarray,
    floor: float,
    medians: np.ndarray,
    widths: np.ndarray,
    *,
    max_steps: int = _MAX_STEPS,
    uncertain: bool = False,
    overlapping: bool = False,
) -> tuple[StateSpace, bool]:
    """The posterior mode under log-normal priors, by Newton's method, and whether it converged.

    If `uncertain`, the posterior means, which are larger where the history says little. If
    `overlapping` too, they allow for parts that can stand in for each other. Under censoring the
    slope is only approximate, so a step is shortened by its turning back, not by a line search.
    """
    precision, previous, damping = widths**-2.0, np.zeros(len(widths)), 1.0
    for _ in range(max_steps):
        slope, information = model.gradient(values, floor)
        slope -= precision * np.log(model.variances / medians)
        # Along a log, the curvature grows by the slope that pulls a variance down.
        information += np.diag(precision + np.maximum(-slope, 0) / 2)
        step = np.linalg.solve(information, slope)
        if converged := bool(step @ slope < 2 * _TOLERANCE):
            break
        damping = damping / 2 if slope @ previous < 0 else min(1.3 * damping, 1.0)
        previous = step * min(damping, _LONGEST_STEP / np.abs(step).max())
        least = np.minimum(medians, _LEAST_VARIANCE)
        model = replace(model, variances=np.maximum(model.variances * np.exp(previous), least))
    if uncertain:
        widening = np.exp(0.5 / np.maximum(np.diag(information), 1))
        if overlapping:
            widening = np.exp(0.5 * np.minimum(np.diag(np.linalg.inv(information)), 2))
        model = replace(model, variances=model.variances * widening)
    return model, converged
