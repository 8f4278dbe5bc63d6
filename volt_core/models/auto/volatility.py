"""Fit and draw `auto`'s mean-reverting stochastic volatility, with heavy tails and leverage.

    r[t] = exp(level + slow[t] + fast[t]) z[t] √(ν / χ²[t])
    x[t+1] = φ x[t] + σ η[t],  corr(z[t], η[t]) = ρ,  for x = slow and x = fast

r is a Student-t return with ν (`dof`) degrees of freedom, and z and η are standard normal. Each
part has its own persistence φ, volvol σ and leverage ρ. This replaces the paper's equation 1.
"""

import math
from dataclasses import dataclass

import numpy as np

from volt_core.data.returns import median
from volt_core.models.auto.candidates import posterior_weights, prior_candidates
from volt_core.models.auto.ranges import Ranges
from volt_core.models.auto.shocks import Shocks, draw, tabulate
from volt_core.models.auto.volatility_filter import Dynamics, run_filter
from volt_core.options.auto import AutoOptions
from volt_core.simulation.sampling import Sampler
from volt_core.simulation.student_factors import student_deviation

# The model is not the truth, so the evidence for each candidate counts for half.
_TEMPER = 0.5
_SLOW_YEARS = 0.5
_FEWEST_SLOW, _MOST_SLOW = 12, 500
# The median of a squared Student-t variable with a usual number of degrees of freedom.
_MEDIAN_SQUARE = 0.5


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

    def parameters(self, unit: float) -> dict[str, float]:
        """Posterior means. `unit` is the size of a return of 1 on the model's scale."""
        dynamics, mean = self.dynamics, self.weights.dot
        return {
            "usual_volatility": unit
            * mean(np.exp(self.means[:, 0]) * student_deviation(dynamics.dof)),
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
        return (np.exp(level + slow + fast) * student_deviation(dynamics.dof)) ** 2 @ self.weights

    def terms(self, skew: float = 0.0) -> np.ndarray:
        """What `shocks.draw` needs of each candidate. `skew` is the γ of `skew`."""
        return tabulate(self.dynamics, self.means, self.covariances, skew)

    def draw(self, sampler: Sampler) -> Shocks:
        return draw(self.terms(), sampler.choose(self.weights), sampler)


def fit_volatility(
    squared: np.ndarray,
    signs: np.ndarray,
    elapsed: np.ndarray,
    steps_per_year: float,
    options: AutoOptions,
    ranges: Ranges | None = None,
) -> VolatilityFit:
    """Fit returns given as their squares per step and their signs. A NaN square is skipped."""
    slow_steps = round(min(max(_SLOW_YEARS * steps_per_year, _FEWEST_SLOW), _MOST_SLOW))
    dynamics = prior_candidates(
        options.volatility, options.heavy_tails, bool(options.leverage), slow_steps
    )
    start = math.log(median(squared[~np.isnan(squared)]) / _MEDIAN_SQUARE) / 2
    seen = (squared, signs, elapsed, *(ranges or Ranges(np.empty(0), 0.0)), start)
    log_scales = np.empty((2, len(squared)))
    likelihoods, means, covariances = run_filter(*seen, dynamics, log_scales)
    weights = posterior_weights(likelihoods, _TEMPER, options.parameter_uncertainty)
    best = dynamics.take(weights.argmax(axis=0, keepdims=True))
    run_filter(*seen, best, log_scales)
    predicted, fitted = np.exp(log_scales) * student_deviation(best.dof)
    return VolatilityFit(dynamics, weights, means, covariances, fitted, predicted)
