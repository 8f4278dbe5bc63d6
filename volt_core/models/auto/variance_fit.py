"""Fit a state-space model's variances under log-normal priors, by Newton's method."""

from dataclasses import replace

import numpy as np

from volt_core.models.auto.state_space import StateSpace

_MAX_STEPS = 50
_LONGEST_STEP = 2.0
# The log posterior that one more step is expected to gain.
_TOLERANCE = 0.02


def fit_variances(
    model: StateSpace,
    values: np.ndarray,
    floor: float,
    medians: np.ndarray,
    widths: np.ndarray,
    *,
    max_steps: int = _MAX_STEPS,
    uncertain: bool = False,
) -> tuple[StateSpace, bool]:
    """The most probable variances, and whether they were reached.

    If `uncertain`, their posterior means, which are larger where the history says little. Under
    censoring the slope is only approximate, so a step is shortened by its turning back, not by a
    line search.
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
        model = replace(model, variances=model.variances * np.exp(previous))
    if uncertain:
        widening = np.exp(0.5 / np.maximum(np.diag(information), 1))
        model = replace(model, variances=model.variances * widening)
    return model, converged
