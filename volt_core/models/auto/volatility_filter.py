"""A forward filter for log volatility that is the sum of a level, a slow part and a fast part.

It is the GPCV's Gaussian site update, taken once for each return as it arrives. A forecast needs
only the last state, and the one-step likelihoods that it yields weigh the hyperparameters.
"""

import math
from typing import NamedTuple

import numpy as np

from volt_core.simulation.compiled import compiled, inlined
from volt_core.simulation.elementary import exp

# The level is known only to within a factor of e before the first return.
_LEVEL_VARIANCE = 1.0
# A range is log volatility plus an offset. That wanders, by this variance a step, as the share of
# the moves that come overnight does.
_OFFSET_WANDER = 1e-5
# A range counts as at most this many standard deviations from what was expected.
_FURTHEST_RANGE = 3.0

# Candidates are filtered side by side, as the columns of one flat table, which lets the compiler
# use vector instructions. Its rows start at these places: the state's means, its covariances (of
# Level, Slow, Fast and the range's Offset), the dynamics, and the likelihood's running terms.
_LANES = 64
_ROWS = range(0, 26 * _LANES, _LANES)
LEVEL, SLOW, FAST, OFFSET, LL, SS, FF, OO, LS, LF, SF, LO, SO, FO = _ROWS[:14]
PHI_S, PHI_F, SIGMA_S, SIGMA_F, LEAN_S, LEAN_F, NU = _ROWS[14:21]
SCALED, NUMERATOR, TOTAL, INSIDE, SHRINK = _ROWS[21:]
# Products stand in for sums of logs, and are cashed in before they can underflow.
_TINY = 1e-100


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
    seen = len(squared) - np.isnan(squared).sum()
    for first in range(0, count, _LANES):
        x, used = np.zeros(SHRINK + _LANES), min(count - first, _LANES)
        for c in range(used):
            _begin(x, c, dynamics, first + c, start)
        for t in range(len(squared)):
            if elapsed[t] > 1:
                for c in range(used):
                    _wait(x, c, elapsed[t] - 1)
            log_scales[0, t] = _log_scale(x, used - 1)
            if not math.isnan(squared[t]):
                square, sign, tiny = squared[t], signs[t], 0
                for c in range(used):
                    x[SCALED + c] = square * exp(-2 * _log_scale(x, c))
                for c in range(used):
                    _see_return(x, c, sign)
                    tiny += min(x[INSIDE + c], x[SHRINK + c]) < _TINY
                for c in range(used if tiny else 0):
                    _cash_in(x, c)
            if len(ranges) and not math.isnan(ranges[t]):
                value = ranges[t]
                for c in range(used):
                    _see_range(x, c, value, range_noise)
            log_scales[1, t] = _log_scale(x, used - 1)
            for c in range(used):
                _step(x, c)
        for c in range(used):
            _cash_in(x, c)
            nu = x[NU + c]
            constant = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - math.log(nu * math.pi) / 2
            likelihoods[first + c] = x[TOTAL + c] + seen * constant
            for i, rows in enumerate(((LL, LS, LF), (LS, SS, SF), (LF, SF, FF))):
                means[first + c, i] = x[(LEVEL, SLOW, FAST)[i] + c]
                for j in range(3):
                    covariances[first + c, i, j] = x[rows[j] + c]
    return likelihoods, means, covariances


@inlined
def _begin(x: np.ndarray, c: int, dynamics: Dynamics, i: int, start: float) -> None:
    x[LEVEL + c], x[OFFSET + c], x[NU + c] = start, -start, dynamics.dof[i]
    x[LL + c] = x[OO + c] = _LEVEL_VARIANCE
    x[SS + c], x[FF + c] = dynamics.slow_std[i] ** 2, dynamics.fast_std[i] ** 2
    x[PHI_S + c], x[PHI_F + c] = dynamics.slow_persistence[i], dynamics.fast_persistence[i]
    x[SIGMA_S + c], x[SIGMA_F + c] = dynamics.slow_volvol[i], dynamics.fast_volvol[i]
    x[LEAN_S + c] = x[SIGMA_S + c] * dynamics.slow_leverage[i]
    x[LEAN_F + c] = x[SIGMA_F + c] * dynamics.fast_leverage[i]
    x[INSIDE + c] = x[SHRINK + c] = 1.0


@inlined
def _log_scale(x: np.ndarray, c: int) -> float:
    return x[LEVEL + c] + x[SLOW + c] + x[FAST + c]


@inlined
def _cash_in(x: np.ndarray, c: int) -> None:
    x[TOTAL + c] += ((x[NU + c] + 1) * math.log(x[INSIDE + c]) + math.log(x[SHRINK + c])) / 2
    x[INSIDE + c] = x[SHRINK + c] = 1.0


@inlined
def _see_return(x: np.ndarray, c: int, sign: float) -> None:
    cov_l, cov_s, cov_f, cov_o = _with_log_scale(x, c)
    nu, variance = x[NU + c], cov_l + cov_s + cov_f
    inside = nu / (nu + x[SCALED + c])
    weighted = (nu + 1) * (1 - inside)
    slope, curvature = weighted - 1, 2 * weighted * inside
    shrink = 1 / (1 + variance * curvature)
    # A quadratic holds only nearby, so no return moves the estimate by more than 1.
    step = min(slope * shrink, 1 / variance)
    x[TOTAL + c] += variance * step * (slope - step / shrink / 2) - _log_scale(x, c)
    x[INSIDE + c] *= max(inside, _TINY * _TINY)
    x[SHRINK + c] *= shrink
    x[NUMERATOR + c] = sign * math.sqrt(min(weighted, 25.0))
    _update(x, c, cov_l, cov_s, cov_f, cov_o, step, curvature * shrink)


@inlined
def _see_range(x: np.ndarray, c: int, value: float, noise: float) -> None:
    x[OO + c] += _OFFSET_WANDER
    cov_l, cov_s, cov_f, cov_o = _with_log_scale(x, c)
    cov_l, cov_s, cov_f, cov_o = (
        cov_l + x[LO + c],
        cov_s + x[SO + c],
        cov_f + x[FO + c],
        cov_o + x[OO + c],
    )
    gain = 1 / (cov_l + cov_s + cov_f + cov_o + noise)
    reach = _FURTHEST_RANGE * math.sqrt(gain)
    step = min(max((value - _log_scale(x, c) - x[OFFSET + c]) * gain, -reach), reach)
    _update(x, c, cov_l, cov_s, cov_f, cov_o, step, gain)


@inlined
def _with_log_scale(x: np.ndarray, c: int) -> tuple[float, float, float, float]:
    """The covariance of each part of the state with the log volatility."""
    ls, lf, sf = x[LS + c], x[LF + c], x[SF + c]
    return (
        x[LL + c] + ls + lf,
        ls + x[SS + c] + sf,
        lf + sf + x[FF + c],
        x[LO + c] + x[SO + c] + x[FO + c],
    )


@inlined
def _update(
    x: np.ndarray,
    c: int,
    level: float,
    slow: float,
    fast: float,
    offset: float,
    step: float,
    gain: float,
) -> None:
    """Kalman's, from each part's covariance with what was seen."""
    x[LEVEL + c], x[SLOW + c] = x[LEVEL + c] + level * step, x[SLOW + c] + slow * step
    x[FAST + c], x[OFFSET + c] = x[FAST + c] + fast * step, x[OFFSET + c] + offset * step
    x[LL + c], x[SS + c] = x[LL + c] - gain * level * level, x[SS + c] - gain * slow * slow
    x[FF + c], x[OO + c] = x[FF + c] - gain * fast * fast, x[OO + c] - gain * offset * offset
    x[LS + c], x[LF + c] = x[LS + c] - gain * level * slow, x[LF + c] - gain * level * fast
    x[SF + c], x[LO + c] = x[SF + c] - gain * slow * fast, x[LO + c] - gain * level * offset
    x[SO + c], x[FO + c] = x[SO + c] - gain * slow * offset, x[FO + c] - gain * fast * offset


@inlined
def _step(x: np.ndarray, c: int) -> None:
    """On to the next return. This one, if it was seen, tells part of the volatility's shocks."""
    lean_s, lean_f = x[LEAN_S + c], x[LEAN_F + c]
    added_s, added_f = x[SIGMA_S + c] ** 2 - lean_s**2, x[SIGMA_F + c] ** 2 - lean_f**2
    _decay(x, c, x[PHI_S + c], x[PHI_F + c], added_s, added_f)
    x[SLOW + c] += lean_s * x[NUMERATOR + c]
    x[FAST + c] += lean_f * x[NUMERATOR + c]
    x[SF + c] -= lean_s * lean_f
    x[NUMERATOR + c] = 0.0


@inlined
def _wait(x: np.ndarray, c: int, steps: float) -> None:
    decay_s, added_s = _predict(x[PHI_S + c], x[SIGMA_S + c], steps)
    decay_f, added_f = _predict(x[PHI_F + c], x[SIGMA_F + c], steps)
    _decay(x, c, decay_s, decay_f, added_s, added_f)


@inlined
def _decay(x: np.ndarray, c: int, slow: float, fast: float, added_s: float, added_f: float) -> None:
    x[SLOW + c], x[LS + c], x[SO + c] = slow * x[SLOW + c], slow * x[LS + c], slow * x[SO + c]
    x[FAST + c], x[LF + c], x[FO + c] = fast * x[FAST + c], fast * x[LF + c], fast * x[FO + c]
    x[SS + c], x[FF + c] = slow * slow * x[SS + c] + added_s, fast * fast * x[FF + c] + added_f
    x[SF + c] *= slow * fast


@compiled
def _predict(persistence: float, volvol: float, steps: float) -> tuple[float, float]:
    """A part's decay, and the variance that it gains, over steps with no return."""
    if persistence == 1:
        return 1.0, volvol**2 * steps
    decay = persistence**steps
    return decay, volvol**2 * (1 - decay * decay) / (1 - persistence * persistence)
