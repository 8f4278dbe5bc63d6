"""Fit and draw `auto`'s mean-reverting stochastic volatility, with heavy tails and leverage.

    r[t] = exp(level + slow[t] + fast[t]) z[t] √(ν / χ²[t])
    x[t+1] = φ x[t] + σ η[t],  corr(z[t], η[t]) = ρ,  for x = slow and x = fast

r is a Student-t return with ν (`dof`) degrees of freedom, and z and η are standard normal. Each
part has its own persistence φ, volvol σ and leverage ρ. This replaces the paper's equation 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from volt_core.models.auto.candidates import posterior_weights, prior_candidates
from volt_core.models.auto.ranges import Ranges
from volt_core.models.auto.skew import mean_factor, skewed_deviation
from volt_core.models.auto.volatility_filter import Dynamics, run_filter
from volt_core.options.auto import AutoOptions
from volt_core.simulation.compiled import compiled
from volt_core.simulation.device import Array
from volt_core.simulation.sampling import Sampler
from volt_core.simulation.scans import autoregression

# The model is not the truth, so the evidence for each candidate counts for half.
_TEMPER = 0.5
_SLOW_YEARS = 0.5
_SLOW_STEPS_BOUNDS = (12, 500)
# The median of a squared Student-t variable with a usual number of degrees of freedom.
_MEDIAN_SQUARE = 0.5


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


@dataclass(frozen=True)
class VolatilityFit:
    """Weighted candidates, each with the mean and covariance of (level, slow, fast) next step."""

    dynamics: Dynamics
    weights: np.ndarray
    means: np.ndarray
    covariances: np.ndarray
    # The standard deviation at each return, from that return and those before it.
    fitted: np.ndarray
    # The same from those before it alone.
    predicted: np.ndarray

    @property
    def dof(self) -> float:
        return 1 / (self.weights @ (1 / self.dynamics.dof))

    @property
    def leverage(self) -> float:
        """The correlation of a return with the shocks to the next step's volatility."""
        return -self.weights @ np.hypot(self.dynamics.slow_leverage, self.dynamics.fast_leverage)

    @property
    def roots(self) -> np.ndarray:
        """Of the covariances. The jitter lets a part that is switched off have no variance."""
        return np.linalg.cholesky(self.covariances + 1e-12 * np.eye(3))

    def parameters(self, unit: float) -> dict[str, float]:
        """Posterior means. `unit` is the size of a return of 1 on the model's scale."""
        dynamics, mean = self.dynamics, self.weights.dot
        return {
            "usual_volatility": unit * mean(np.exp(self.means[:, 0]) * _deviation(dynamics.dof)),
            "slow_persistence": mean(dynamics.slow_persistence),
            "slow_volvol": mean(dynamics.slow_volvol),
            "fast_persistence": mean(dynamics.fast_persistence),
            "fast_volvol": mean(dynamics.fast_volvol),
            "leverage": self.leverage,
            "degrees_of_freedom": self.dof,
        }

    def central_variance(self, horizon: int) -> np.ndarray:
        """A return's variance at each future step, if no more shocks came to the volatility."""
        dynamics, ahead = self.dynamics, np.arange(horizon)[:, None]
        level, slow, fast = self.means.T
        slow = slow * dynamics.slow_persistence**ahead
        fast = fast * dynamics.fast_persistence**ahead
        return (np.exp(level + slow + fast) * _deviation(dynamics.dof)) ** 2 @ self.weights

    def draw(self, sampler: Sampler, skew: np.ndarray | float = 0.0) -> Shocks:
        """`skew` is the γ of `skew`, for all the candidates or for each."""
        device, put = sampler.device, sampler.device.put
        which = sampler.choose(self.weights)
        each = self.dynamics.take(which)
        start = self.means[which].T + np.einsum(
            "pij,jp->ip", self.roots[which], device.get(sampler.volatility_normal(3))
        )
        log_scale, z_mean = (_revert_by_scans if device.on_torch else _revert)(
            put(np.ascontiguousarray(start)),
            sampler.volatility_normal(),
            sampler.volatility_normal(),
            put(np.array([each.slow_persistence, each.slow_volvol, each.slow_leverage])),
            put(np.array([each.fast_persistence, each.fast_volvol, each.fast_leverage])),
        )
        scale = device.xp.exp(log_scale, out=log_scale)
        volatility, factors = scale * put(_deviation(each.dof)), sampler.student_factors(each.dof)
        if np.any(skew):
            dof = self.dynamics.dof
            terms = np.broadcast_arrays(skew, skew * mean_factor(dof), skewed_deviation(skew, dof))
            lean, usual, deviation = put(np.take(terms, which, axis=1))
            z_mean += lean
            z_mean -= usual / factors
            scale /= deviation
        scale *= factors
        z_std = put(np.sqrt(1 - each.slow_leverage**2 - each.fast_leverage**2))
        return Shocks(volatility, scale, z_mean, z_std)


def pooled_candidates(fits: Sequence[VolatilityFit]) -> VolatilityFit:
    """Those of several fits in one, to `draw` with a sampler from `side_by_side`."""
    if len(fits) == 1:
        return fits[0]
    dynamics = Dynamics(*np.concatenate([fit.dynamics for fit in fits], axis=1))
    parts = zip(*((fit.weights, fit.means, fit.covariances) for fit in fits), strict=True)
    weights, means, covariances = map(np.concatenate, parts)
    return VolatilityFit(dynamics, weights, means, covariances, np.empty(0), np.empty(0))


def fit_volatility(
    squared: np.ndarray,
    signs: np.ndarray,
    elapsed: np.ndarray,
    steps_per_year: float,
    options: AutoOptions,
    ranges: Ranges | None = None,
) -> VolatilityFit:
    """Fit returns given as their squares per step and their signs. A NaN square is skipped."""
    slow_steps = round(np.clip(_SLOW_YEARS * steps_per_year, *_SLOW_STEPS_BOUNDS))
    dynamics = prior_candidates(
        options.volatility, options.heavy_tails, bool(options.leverage), slow_steps
    )
    start = np.log(np.median(squared[~np.isnan(squared)]) / _MEDIAN_SQUARE) / 2
    seen = (squared, signs, elapsed, *(ranges or Ranges(np.empty(0), 0.0)), start)
    log_scales = np.empty((2, len(squared)))
    likelihoods, means, covariances = run_filter(*seen, dynamics, log_scales)
    weights = posterior_weights(likelihoods, _TEMPER, options.parameter_uncertainty)
    best = dynamics.take(weights.argmax(axis=0, keepdims=True))
    run_filter(*seen, best, log_scales)
    predicted, fitted = np.exp(log_scales) * _deviation(best.dof)
    return VolatilityFit(dynamics, weights, means, covariances, fitted, predicted)


def _deviation(dof: np.ndarray) -> np.ndarray:
    return np.sqrt(dof / (dof - 2))


@compiled
def _revert(
    start: Array,
    slow_shocks: Array,
    fast_shocks: Array,
    slow_terms: Array,
    fast_terms: Array,
) -> tuple[Array, Array]:
    """The log scale, and the mean of z given η. The rows of each `terms` are φ, σ and ρ."""
    log_scale, z_mean = np.empty(slow_shocks.shape), np.empty(slow_shocks.shape)
    level, slow, fast = start[0], start[1].copy(), start[2].copy()
    paths = range(len(level))
    # Each loop over the paths is simple enough to be vectorised.
    for t in range(len(log_scale)):
        for i in paths:
            log_scale[t, i] = level[i] + slow[i] + fast[i]
        for i in paths:
            z_mean[t, i] = (
                slow_terms[2, i] * slow_shocks[t, i] + fast_terms[2, i] * fast_shocks[t, i]
            )
        for i in paths:
            slow[i] = slow_terms[0, i] * slow[i] + slow_terms[1, i] * slow_shocks[t, i]
        for i in paths:
            fast[i] = fast_terms[0, i] * fast[i] + fast_terms[1, i] * fast_shocks[t, i]
    return log_scale, z_mean


def _revert_by_scans(
    start: Array, slow_shocks: Array, fast_shocks: Array, slow_terms: Array, fast_terms: Array
) -> tuple[Array, Array]:
    slow = autoregression(start[1], slow_terms[0], slow_terms[1] * slow_shocks)
    fast = autoregression(start[2], fast_terms[0], fast_terms[1] * fast_shocks)
    return start[0] + slow + fast, slow_terms[2] * slow_shocks + fast_terms[2] * fast_shocks
