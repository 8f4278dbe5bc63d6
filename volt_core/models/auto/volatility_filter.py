"""A forward filter for log volatility that is the sum of a level, a slow part and a fast part.

It is the GPCV's Gaussian site update, taken once for each return as it arrives. A forecast needs
only the last state, and the one-step likelihoods that it yields weigh the hyperparameters.
"""

import math
from typing import NamedTuple

import numpy as np

from volt_core.simulation.compiled import compiled

# The level is known only to within a factor of e before the first return.
_LEVEL_VARIANCE = 1.0


class Dynamics(NamedTuple):
    """Hyperparameters, each an array with one entry for each candidate or path.

    A part follows x' = keep * x + shock * N(0, 1), and starts with standard deviation `start`.
    A return is exp(log volatility) times a Student-t variable, whose Gaussian numerator has
    correlation `leverage` with the next shock of each part.
    """

    slow_keep: np.ndarray
    slow_shock: np.ndarray
    slow_start: np.ndarray
    fast_keep: np.ndarray
    fast_shock: np.ndarray
    fast_start: np.ndarray
    slow_leverage: np.ndarray
    fast_leverage: np.ndarray
    freedom: np.ndarray

    def take(self, which: np.ndarray) -> "Dynamics":
        return Dynamics(*(values[which] for values in self))


@compiled
def run_filter(
    squared: np.ndarray,
    signs: np.ndarray,
    elapsed: np.ndarray,
    start: float,
    dynamics: Dynamics,
    log_scales: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each candidate's log likelihood, and the mean and covariance of its next step's state.

    A NaN in `squared` is a return that says nothing. `log_scales` is filled with the last
    candidate's filtered log volatility.
    """
    count = len(dynamics.freedom)
    likelihoods, means, covariances = np.empty(count), np.empty((count, 3)), np.empty((count, 3, 3))
    for c in range(count):
        keep_s, keep_f, nu = dynamics.slow_keep[c], dynamics.fast_keep[c], dynamics.freedom[c]
        shock_s, shock_f = dynamics.slow_shock[c], dynamics.fast_shock[c]
        lean_s, lean_f = shock_s * dynamics.slow_leverage[c], shock_f * dynamics.fast_leverage[c]
        constant = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - math.log(nu * math.pi) / 2
        level, slow, fast, total = start, 0.0, 0.0, 0.0
        ll, ss, ff = _LEVEL_VARIANCE, dynamics.slow_start[c] ** 2, dynamics.fast_start[c] ** 2
        ls = lf = sf = 0.0
        for t in range(len(squared)):
            if elapsed[t] > 1:
                far_s, added_s = _wait(keep_s, shock_s, elapsed[t] - 1)
                far_f, added_f = _wait(keep_f, shock_f, elapsed[t] - 1)
                slow, fast = far_s * slow, far_f * fast
                ss, ff = far_s * far_s * ss + added_s, far_f * far_f * ff + added_f
                ls, lf, sf = far_s * ls, far_f * lf, far_s * far_f * sf
            numerator = 0.0
            if not math.isnan(squared[t]):
                with_l, with_s, with_f = ll + ls + lf, ls + ss + sf, lf + sf + ff
                mean, variance = level + slow + fast, with_l + with_s + with_f
                inside = nu / (nu + squared[t] * math.exp(-2 * mean))
                weighted = (nu + 1) * (1 - inside)
                slope, curvature = weighted - 1, 2 * weighted * inside
                shrink = 1 / (1 + variance * curvature)
                # A quadratic holds only nearby, so no return moves the estimate by more than 1.
                step = min(slope * shrink, 1 / variance)
                gained = variance * step * (slope - step / shrink / 2)
                total += constant - mean + gained
                total += ((nu + 1) * math.log(max(inside, 1e-300)) + math.log(shrink)) / 2
                level, slow, fast = (
                    level + with_l * step,
                    slow + with_s * step,
                    fast + with_f * step,
                )
                gain = curvature * shrink
                ll, ss, ff = ll - gain * with_l**2, ss - gain * with_s**2, ff - gain * with_f**2
                ls, lf = ls - gain * with_l * with_s, lf - gain * with_l * with_f
                sf -= gain * with_s * with_f
                numerator = signs[t] * math.sqrt(min(weighted, 25.0))
            log_scales[t] = level + slow + fast
            slow, fast = keep_s * slow + lean_s * numerator, keep_f * fast + lean_f * numerator
            ss = keep_s * keep_s * ss + shock_s**2 - lean_s**2
            ff = keep_f * keep_f * ff + shock_f**2 - lean_f**2
            ls, lf, sf = keep_s * ls, keep_f * lf, keep_s * keep_f * sf - lean_s * lean_f
        likelihoods[c] = total
        for i, row in enumerate(((level, ll, ls, lf), (slow, ls, ss, sf), (fast, lf, sf, ff))):
            means[c, i], covariances[c, i, 0], covariances[c, i, 1], covariances[c, i, 2] = row
    return likelihoods, means, covariances


@compiled
def _wait(keep: float, shock: float, steps: float) -> tuple[float, float]:
    """What a part keeps, and the variance that it gains, over steps with no return."""
    if keep == 1:
        return 1.0, shock**2 * steps
    far = keep**steps
    return far, shock**2 * (1 - far * far) / (1 - keep * keep)
