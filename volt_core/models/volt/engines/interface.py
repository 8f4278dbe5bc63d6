"""The contract that both engines meet: the paper's three fits and its two rollouts.

Time is counted in steps and starts at 0, one step before the first observation. Values are
`Standardised`. A variance such as σ² is per step. Fits take and return float64 numpy arrays;
rollouts take and return (steps, n_paths) arrays of the engine's device.
"""

from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from volt_core.models.volt.magpie import Magpie
from volt_core.options.paper import ParametricMean
from volt_core.simulation.device import Array

Mean = ParametricMean | Magpie

# At most 1 in 252 steps, as in the paper's experiments. Brownian log volatility never reverts, so
# an unbounded fit to one crash sends long-range quantiles to infinity.
VOLVOL_BOUNDS = (1e-8, 1 / 252)
# The volatility GP has σ² as its one hyperparameter; this noise is GPyTorch's usual floor.
VOLATILITY_GP_NOISE = 1e-4
# The data GP's noise over its scale: from a pure random walk to pure noise.
NOISE_RATIO_BOUNDS = (1e-6, 1e6)
# Keeps the likelihood finite when the mean explains the data exactly.
MIN_SCALE = 1e-12


@dataclass(frozen=True)
class Gpcv:
    """q(f) for f ~ GP(level, σ² min(t, t')) and returns w ~ N(0, exp(2f)), at the best ELBO."""

    mean: np.ndarray
    variance: np.ndarray
    level: float
    volvol: float
    elbo: float
    converged: bool

    @property
    def log_volatility(self) -> np.ndarray:
        """The log of E[exp f]: equation 8 in closed form."""
        return self.mean + self.variance / 2


@dataclass(frozen=True)
class VolatilityGp:
    """v ~ GP(v[0] - σ² t / 2, σ² min(t, t')), and its posterior at the last time."""

    volvol: float
    log_marginal: float
    last_mean: float
    last_variance: float


@dataclass(frozen=True)
class DataGp:
    """s ~ GP(mean, scale ∫V²) plus noise, and the posterior of s - mean at the last time.

    A parametric mean is `intercept + drift * t`; a Magpie mean leaves both at 0.
    """

    values: np.ndarray
    times: np.ndarray
    step_variances: np.ndarray
    mean: Mean
    intercept: float
    drift: float
    scale: float
    noise: float
    log_marginal: float
    last_residual: float
    last_variance: float

    @classmethod
    def noiseless(
        cls, values: np.ndarray, times: np.ndarray, mean: Mean, drift: float = 0.0
    ) -> Self:
        """Stated, not fitted, for the linear rollout: a scale of 1, and `values` that end at 0."""
        last_mean = mean.means(values)[-2] if isinstance(mean, Magpie) else 0.0
        return cls(
            values=values,
            times=times,
            step_variances=np.zeros(0),
            mean=mean,
            intercept=-drift * times[-1],
            drift=drift,
            scale=1.0,
            noise=0.0,
            log_marginal=np.nan,
            last_residual=-last_mean,
            last_variance=0.0,
        )


class Engine(Protocol):
    def fit_gpcv(self, squared_returns: np.ndarray, times: np.ndarray) -> Gpcv:
        """Maximise the ELBO over q, the level and σ² within `VOLVOL_BOUNDS`."""

    def fit_volatility_gp(self, log_volatility: np.ndarray, times: np.ndarray) -> VolatilityGp:
        """Maximise the marginal likelihood over σ² within `VOLVOL_BOUNDS`."""

    def fit_data_gp(
        self, values: np.ndarray, times: np.ndarray, step_variances: np.ndarray, mean: Mean
    ) -> DataGp:
        """Maximise the marginal likelihood over the mean's parameters, the scale and the noise.

        `step_variances[i]` is the integral of V² from the time before up to `times[i]`.
        """

    def roll_out_log_volatility(self, gp: VolatilityGp, shocks: Array) -> Array:
        """Posterior paths over the next steps: the mean plus a Cholesky factor times `shocks`."""

    def roll_out(self, gp: DataGp, volatility: Array, shocks: Array, theta: float) -> Array:
        """Paths of noisy observations, each step conditioned on the history and the path so far.

        A step whose predictive distribution is N(μ, Σ) takes μ - θ (μ - mean(values)) + √Σ shock.
        """
