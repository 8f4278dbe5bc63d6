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
# A range is log volatility plus an offset. That wanders, by this variance a step, as the share of
# the moves that come overnight does.
_OFFSET_WANDER = 1e-5
# A range counts as at most this many standard deviations from what was expected.
_FURTHEST_RANGE = 3.0


class Dynamics(NamedTuple):
    """The symbols of `volatility` for each candidate or path. `std` is a part's at the start."""

    slow_persistence: np.ndarray
    slow_volvol: np.ndarray
    slow_std: np.ndarray
    fast_persistence: np.ndarray
    fast_volvol: np.ndarray
    fast_std: np.ndarray
    slow_leverage: np.ndarray
    fast_leverage: np.ndarray
    dof: np.ndarray

    def take(self, which: np.ndarray) -> "Dynamics":
        return Dynamics(*(values[which] for values in self))


@compiled
def run_filter(
    squared: np.ndarray,
    signs: np.ndarray,
    elapsed: np.ndarray,
    ranges: np.ndarray,
    range_noise: float,
    start: float,
    dynamics: Dynamics,
    log_scales: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each candidate's log likelihood, and the mean and covariance of its next step's state.

    A NaN in `squared` is a return that says nothing, and so for `ranges`, which may be empty.
    Ranges move the state, but the likelihood is that of the returns, which are what is forecast.
    The rows of `log_scales` get the last candidate's log volatility before and after each step.
    """
    count = len(dynamics.dof)
    likelihoods, means, covariances = np.empty(count), np.empty((count, 3)), np.empty((count, 3, 3))
    for c in range(count):
        phi_s, phi_f = dynamics.slow_persistence[c], dynamics.fast_persistence[c]
        sigma_s, sigma_f, nu = dynamics.slow_volvol[c], dynamics.fast_volvol[c], dynamics.dof[c]
        rho_sigma_s = sigma_s * dynamics.slow_leverage[c]
        rho_sigma_f = sigma_f * dynamics.fast_leverage[c]
        constant = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - math.log(nu * math.pi) / 2
        level, slow, fast, total = start, 0.0, 0.0, 0.0
        ll, ss, ff = _LEVEL_VARIANCE, dynamics.slow_std[c] ** 2, dynamics.fast_std[c] ** 2
        ls = lf = sf = lo = so = fo = 0.0
        offset, oo = -start, _LEVEL_VARIANCE
        for t in range(len(squared)):
            if elapsed[t] > 1:
                decay_s, added_s = _predict(phi_s, sigma_s, elapsed[t] - 1)
                decay_f, added_f = _predict(phi_f, sigma_f, elapsed[t] - 1)
                slow, fast = decay_s * slow, decay_f * fast
                ss, ff = decay_s * decay_s * ss + added_s, decay_f * decay_f * ff + added_f
                ls, lf, sf = decay_s * ls, decay_f * lf, decay_s * decay_f * sf
                so, fo = decay_s * so, decay_f * fo
            numerator, log_scales[0, t] = 0.0, level + slow + fast
            if not math.isnan(squared[t]):
                cov_l, cov_s, cov_f = ll + ls + lf, ls + ss + sf, lf + sf + ff
                mean, variance = level + slow + fast, cov_l + cov_s + cov_f
                inside = nu / (nu + squared[t] * math.exp(-2 * mean))
                weighted = (nu + 1) * (1 - inside)
                slope, curvature = weighted - 1, 2 * weighted * inside
                shrink = 1 / (1 + variance * curvature)
                # A quadratic holds only nearby, so no return moves the estimate by more than 1.
                step = min(slope * shrink, 1 / variance)
                gained = variance * step * (slope - step / shrink / 2)
                total += constant - mean + gained
                total += ((nu + 1) * math.log(max(inside, 1e-300)) + math.log(shrink)) / 2
                level, slow, fast = level + cov_l * step, slow + cov_s * step, fast + cov_f * step
                gain = curvature * shrink
                ll, ss, ff = ll - gain * cov_l**2, ss - gain * cov_s**2, ff - gain * cov_f**2
                ls, lf = ls - gain * cov_l * cov_s, lf - gain * cov_l * cov_f
                sf -= gain * cov_s * cov_f
                numerator = signs[t] * math.sqrt(min(weighted, 25.0))
                if len(ranges):
                    cov_o = lo + so + fo
                    offset, oo = offset + cov_o * step, oo - gain * cov_o**2
                    lo, so = lo - gain * cov_l * cov_o, so - gain * cov_s * cov_o
                    fo -= gain * cov_f * cov_o
            if len(ranges) and not math.isnan(ranges[t]):
                oo += _OFFSET_WANDER
                cov_l, cov_s = ll + ls + lf + lo, ls + ss + sf + so
                cov_f, cov_o = lf + sf + ff + fo, lo + so + fo + oo
                gain = 1 / (cov_l + cov_s + cov_f + cov_o + range_noise)
                reach = _FURTHEST_RANGE * math.sqrt(gain)
                step = min(max((ranges[t] - level - slow - fast - offset) * gain, -reach), reach)
                level, slow, fast = level + cov_l * step, slow + cov_s * step, fast + cov_f * step
                ll, ss, ff = ll - gain * cov_l**2, ss - gain * cov_s**2, ff - gain * cov_f**2
                ls, lf = ls - gain * cov_l * cov_s, lf - gain * cov_l * cov_f
                sf, fo = sf - gain * cov_s * cov_f, fo - gain * cov_f * cov_o
                lo, so = lo - gain * cov_l * cov_o, so - gain * cov_s * cov_o
                offset, oo = offset + cov_o * step, oo - gain * cov_o**2
            log_scales[1, t] = level + slow + fast
            so, fo = phi_s * so, phi_f * fo
            slow, fast = (
                phi_s * slow + rho_sigma_s * numerator,
                phi_f * fast + rho_sigma_f * numerator,
            )
            ss = phi_s * phi_s * ss + sigma_s**2 - rho_sigma_s**2
            ff = phi_f * phi_f * ff + sigma_f**2 - rho_sigma_f**2
            ls, lf, sf = phi_s * ls, phi_f * lf, phi_s * phi_f * sf - rho_sigma_s * rho_sigma_f
        likelihoods[c] = total
        for i, row in enumerate(((level, ll, ls, lf), (slow, ls, ss, sf), (fast, lf, sf, ff))):
            means[c, i], covariances[c, i, 0], covariances[c, i, 1], covariances[c, i, 2] = row
    return likelihoods, means, covariances


@compiled
def _predict(persistence: float, volvol: float, steps: float) -> tuple[float, float]:
    """A part's decay, and the variance that it gains, over steps with no return."""
    if persistence == 1:
        return 1.0, volvol**2 * steps
    decay = persistence**steps
    return decay, volvol**2 * (1 - decay * decay) / (1 - persistence * persistence)
