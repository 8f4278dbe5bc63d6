"""Mean-reverting stochastic volatility with heavy tails and leverage: its fit and its futures."""

from dataclasses import dataclass

import numpy as np

from volt_core.models.auto.candidates import assign_to_paths, posterior_weights
from volt_core.models.auto.volatility_filter import Dynamics, run_filter
from volt_core.models.auto.volatility_prior import prior_candidates
from volt_core.options.auto import AutoOptions
from volt_core.simulation.compiled import compiled
from volt_core.simulation.device import Array
from volt_core.simulation.sampling import Sampler

# The model is not the truth, so the evidence for each candidate counts for half.
_TEMPER = 0.5
_SLOW_YEARS = 0.5
_SLOW_STEPS_BOUNDS = (12, 500)
# The median of a squared Student-t variable with a usual number of degrees of freedom.
_MEDIAN_SQUARE = 0.5


@dataclass(frozen=True)
class Shocks:
    """Future returns are `scale * (lean + own * e)` for standard normal e; (steps, n_paths).

    `scale` holds the Student-t's random denominator. `volatility`, the standard deviation given
    the state, does not.
    """

    volatility: Array
    scale: Array
    lean: Array
    own: Array

    def numerators(self, normals: Array) -> Array:
        return self.lean + self.own * normals


@dataclass(frozen=True)
class VolatilityFit:
    """Weighted candidates, each with the mean and covariance of (level, slow, fast) next step."""

    dynamics: Dynamics
    weights: np.ndarray
    means: np.ndarray
    covariances: np.ndarray
    # The standard deviation at each return, from that return and those before it.
    fitted: np.ndarray

    @property
    def leverage(self) -> float:
        """The correlation of a return with the shocks to the next step's volatility."""
        return -self.weights @ np.hypot(self.dynamics.slow_leverage, self.dynamics.fast_leverage)

    def parameters(self, unit: float) -> dict[str, float]:
        """Posterior means. `unit` is the size of a return of 1 on the model's scale."""
        dynamics, mean = self.dynamics, self.weights.dot
        return {
            "usual_volatility": unit
            * mean(np.exp(self.means[:, 0]) * _deviation(dynamics.freedom)),
            "slow_persistence": mean(dynamics.slow_keep),
            "slow_volvol": mean(dynamics.slow_shock),
            "fast_persistence": mean(dynamics.fast_keep),
            "fast_volvol": mean(dynamics.fast_shock),
            "leverage": self.leverage,
            "degrees_of_freedom": 1 / mean(1 / dynamics.freedom),
        }

    def central_variance(self, horizon: int) -> np.ndarray:
        """A return's variance at each future step, if no more shocks came to the volatility."""
        dynamics, ahead = self.dynamics, np.arange(horizon)[:, None]
        level, slow, fast = self.means.T
        log_scale = level + slow * dynamics.slow_keep**ahead + fast * dynamics.fast_keep**ahead
        return (np.exp(log_scale) * _deviation(dynamics.freedom)) ** 2 @ self.weights

    def draw(self, sampler: Sampler) -> Shocks:
        device, put = sampler.device, sampler.device.put
        which = assign_to_paths(self.weights, sampler.n_paths, sampler.rng)
        each = self.dynamics.take(which)
        # The jitter lets a part that is switched off have no variance.
        factors = np.linalg.cholesky(self.covariances + 1e-12 * np.eye(3))[which]
        start = self.means[which].T + np.einsum(
            "pij,jp->ip", factors, device.get(sampler.volatility_normal(3))
        )
        log_scale, lean = (device.empty(sampler.horizon, sampler.n_paths) for _ in range(2))
        device.recursion(_revert)(
            log_scale,
            lean,
            put(np.ascontiguousarray(start)),
            sampler.volatility_normal(),
            sampler.volatility_normal(),
            put(np.array([each.slow_keep, each.slow_shock, each.slow_leverage])),
            put(np.array([each.fast_keep, each.fast_shock, each.fast_leverage])),
        )
        scale = device.xp.exp(log_scale)
        return Shocks(
            volatility=scale * put(_deviation(each.freedom)),
            scale=scale * sampler.student_factors(each.freedom),
            lean=lean,
            own=put(np.sqrt(1 - each.slow_leverage**2 - each.fast_leverage**2)),
        )


def fit_volatility(
    squared: np.ndarray,
    signs: np.ndarray,
    elapsed: np.ndarray,
    steps_per_year: float,
    options: AutoOptions,
) -> VolatilityFit:
    """Fit returns given as their squares per step and their signs. A NaN square is skipped."""
    slow_steps = round(np.clip(_SLOW_YEARS * steps_per_year, *_SLOW_STEPS_BOUNDS))
    dynamics = prior_candidates(
        options.volatility, options.heavy_tails, bool(options.leverage), slow_steps
    )
    start = np.log(np.median(squared[~np.isnan(squared)]) / _MEDIAN_SQUARE) / 2
    log_scales = np.empty(len(squared))
    likelihoods, means, covariances = run_filter(
        squared, signs, elapsed, start, dynamics, log_scales
    )
    weights = posterior_weights(likelihoods, _TEMPER, options.parameter_uncertainty)
    best = dynamics.take(weights.argmax(axis=0, keepdims=True))
    run_filter(squared, signs, elapsed, start, best, log_scales)
    fitted = np.exp(log_scales) * _deviation(best.freedom)
    return VolatilityFit(dynamics, weights, means, covariances, fitted)


def _deviation(freedom: np.ndarray) -> np.ndarray:
    return np.sqrt(freedom / (freedom - 2))


@compiled
def _revert(
    log_scale: Array,
    lean: Array,
    start: Array,
    slow_shocks: Array,
    fast_shocks: Array,
    slow_terms: Array,
    fast_terms: Array,
) -> None:
    """The rows of each `terms` are keep, shock and leverage."""
    level, slow, fast = start[0], start[1], start[2]
    for t in range(len(log_scale)):
        log_scale[t] = level + slow + fast
        lean[t] = slow_terms[2] * slow_shocks[t] + fast_terms[2] * fast_shocks[t]
        slow = slow_terms[0] * slow + slow_terms[1] * slow_shocks[t]
        fast = fast_terms[0] * fast + fast_terms[1] * fast_shocks[t]
