"""Draw the future of `volatility`'s model, in whose symbols and those of `skew` it is written."""

from dataclasses import dataclass

import numpy as np

from volt_core.models.auto.skew import mean_factor, skewed_deviation
from volt_core.models.auto.volatility_filter import Dynamics
from volt_core.simulation.compiled import compiled
from volt_core.simulation.device import Array
from volt_core.simulation.elementary import exp
from volt_core.simulation.sampling import Sampler
from volt_core.simulation.scans import autoregression
from volt_core.simulation.student_factors import student_deviation

# The rows of a table of terms. The starting state (level, slow, fast) has 3 means and a 3 by 3 root
# of its covariance. Then come each part's φ, σ and ρ, the standard deviations of z given η and of a
# Student-t, and the skew's γ, E[f] and 1 / c.
MEANS, ROOT = 0, 3
PHI_S, SIGMA_S, RHO_S, PHI_F, SIGMA_F, RHO_F = range(12, 18)
Z_STD, DEVIATION, DOF, SKEW, MEAN_FACTOR, SHRINK = range(18, 24)

# It lets a part that is switched off have no variance.
_JITTER = 1e-12 * np.eye(3)


@dataclass(frozen=True)
class Shocks:
    """Future returns, (steps, n_paths), are `scale * (z_mean + z_std * N(0, 1))`.

    `scale` holds the Student-t's random denominator. `volatility`, the standard deviation given
    the state, does not.
    """

    volatility: Array
    scale: Array
    z_mean: Array
    z_std: Array

    def numerators(self, normals: Array) -> Array:
        return self.z_mean + self.z_std * normals


def tabulate(d: Dynamics, means: np.ndarray, covariances: np.ndarray, skew: float) -> np.ndarray:
    """A table of terms, with a column for each candidate."""
    terms = np.empty((SHRINK + 1, len(means)))
    terms[MEANS:ROOT] = means.T
    terms[ROOT:PHI_S] = np.linalg.cholesky(covariances + _JITTER).reshape(-1, 9).T
    terms[PHI_S:PHI_F] = d.slow_persistence, d.slow_volvol, d.slow_leverage
    terms[PHI_F:Z_STD] = d.fast_persistence, d.fast_volvol, d.fast_leverage
    terms[Z_STD] = np.sqrt(1 - d.slow_leverage**2 - d.fast_leverage**2)
    terms[DEVIATION], terms[DOF], terms[SKEW] = student_deviation(d.dof), d.dof, skew
    terms[MEAN_FACTOR], terms[SHRINK] = mean_factor(d.dof), 1 / skewed_deviation(skew, d.dof)
    return terms


def draw(terms: np.ndarray, which: np.ndarray, sampler: Sampler) -> Shocks:
    """`which` has each path's column of the `terms`."""
    own = sampler.device.put(terms.take(which, axis=1))
    start = (own[ROOT:PHI_S].reshape(3, 3, -1) * sampler.volatility_normal(3)).sum(1) + own[:ROOT]
    eta = sampler.volatility_normal(), sampler.volatility_normal()
    factors = sampler.student_factors(terms[DOF], which)
    unfold = _by_scans if sampler.device.on_torch else _step_by_step
    volatility, scale, z_mean = unfold(own, start, *eta, factors)
    return Shocks(volatility, scale, z_mean, own[Z_STD])


@compiled
def _step_by_step(
    x: Array, start: Array, eta_s: Array, eta_f: Array, f: Array
) -> tuple[Array, Array, Array]:
    """The first three fields of `Shocks`. They take the place of the last three arguments."""
    level, slow, fast = start[0], start[1], start[2]
    paths, usual = range(len(level)), np.empty(len(level))
    # Each loop over the paths is simple enough to be vectorised.
    for t in range(len(f)):
        for i in paths:
            usual[i] = exp(level[i] + slow[i] + fast[i])
        for i in paths:
            slow[i] = x[PHI_S, i] * slow[i] + x[SIGMA_S, i] * eta_s[t, i]
        for i in paths:
            fast[i] = x[PHI_F, i] * fast[i] + x[SIGMA_F, i] * eta_f[t, i]
        for i in paths:
            lean = x[SKEW, i] * (1 - x[MEAN_FACTOR, i] / f[t, i])
            eta_f[t, i] = x[RHO_S, i] * eta_s[t, i] + x[RHO_F, i] * eta_f[t, i] + lean
        for i in paths:
            eta_s[t, i] = usual[i] * x[DEVIATION, i]
        for i in paths:
            f[t, i] *= usual[i] * x[SHRINK, i]
    return eta_s, f, eta_f


def _by_scans(
    x: Array, start: Array, eta_s: Array, eta_f: Array, f: Array
) -> tuple[Array, Array, Array]:
    slow = autoregression(start[1], x[PHI_S], x[SIGMA_S] * eta_s)
    fast = autoregression(start[2], x[PHI_F], x[SIGMA_F] * eta_f)
    usual = (start[0] + slow + fast).exp()
    z_mean = x[RHO_S] * eta_s + x[RHO_F] * eta_f + x[SKEW] * (1 - x[MEAN_FACTOR] / f)
    return usual * x[DEVIATION], usual * x[SHRINK] * f, z_mean
