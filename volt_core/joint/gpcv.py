"""The multi-task GPCV (the paper's equation 9), in time linear in the history.

The mean of q is free. Its precision is the prior's plus the Fisher information of the returns, 2
for each, so `Chains` splits it. B maximises the Laplace evidence under that same information.
"""

import math
from dataclasses import dataclass

import numpy as np

from volt_core.joint.chains import Chains, data_fit_gradient
from volt_core.joint.intertask import Correlation, Intertask, fit_intertask
from volt_core.models.volt.engines.interface import VOLVOL_BOUNDS

_INFORMATION = 2.0
_MAX_STEPS = 500
# The rise in log density that is still to be had, per time step.
_TOLERANCE = 1e-7
# The likelihood is exponential below its peak. A Newton step this short is sure to climb.
_LONGEST_FALL = 0.8


@dataclass(frozen=True)
class MultitaskGpcv:
    """The marginals of q, as (times, series). They cover the times that a series misses too."""

    mean: np.ndarray
    variance: np.ndarray
    intertask: Intertask
    converged: bool

    @property
    def log_volatility(self) -> np.ndarray:
        """The log of E[exp f]."""
        return self.mean + self.variance / 2


def fit_gpcv(squared_returns: np.ndarray, times: np.ndarray, family: Correlation) -> MultitaskGpcv:
    """`squared_returns` is (times, series), with NaN where there is none."""
    elapsed, seen = np.diff(times, prepend=0.0), ~np.isnan(squared_returns)
    spans = len(times) - seen.argmax(axis=0) - seen[::-1].argmax(axis=0)
    sites = _INFORMATION * seen.sum(axis=0) / spans
    # A walk's complexity grows with its span and with the root of its sites' precision. So these
    # sites, over all times, cost what a shorter series' own do over its span.
    thinned = sites * (spans / len(times)) ** 2
    mode = _Mode(squared_returns, sites)

    def evidence(covariance: np.ndarray) -> tuple[float, np.ndarray]:
        chains = Chains(covariance, sites, elapsed)
        mode.maximise(chains)
        if (thinned < sites).any():
            chains = Chains(covariance, thinned, elapsed)
        complexity, its_gradient = chains.complexity()
        gradient = data_fit_gradient(mode.alpha, elapsed) - its_gradient
        return mode.log_posterior() - complexity, gradient

    volvol = np.full(len(sites), VOLVOL_BOUNDS[1] / 2)
    mode.maximise(Chains(np.diag(volvol), sites, elapsed))
    start = family.start(np.diff(mode.mean, axis=0))
    intertask = fit_intertask(evidence, family, volvol, start, len(times))

    chains = Chains(intertask.covariance, sites, elapsed)
    variance = chains.variances()
    # Averaging the log likelihood over q multiplies each squared return by exp(2v).
    mode.squared *= np.exp(2 * variance)
    converged = mode.maximise(chains) and intertask.converged
    return MultitaskGpcv(mode.mean, variance, intertask, converged)


class _Mode:
    """The most probable f under one B after another. Each search starts where the last ended.

    `alpha` is the prior's precision times `mean`. Carrying it along spares inverting B, which
    is singular for two stations at one place.
    """

    mean: np.ndarray
    alpha: np.ndarray

    def __init__(self, squared_returns: np.ndarray, sites: np.ndarray) -> None:
        self.seen = (~np.isnan(squared_returns)).astype(np.float64)
        self.squared, self.sites = np.nan_to_num(squared_returns), sites
        self._flatten()

    def log_posterior(self) -> float:
        """The log of likelihood times prior, but for terms that do not depend on f."""
        return -np.vdot(self.seen + self.alpha / 2, self.mean) - self._ratios().sum() / 2

    def maximise(self, chains: Chains) -> bool:
        """Conjugate gradients, with `chains` standing in for the curvature."""
        self._carry_over(chains)
        direction, d_alpha, last = np.zeros((3, *self.mean.shape))
        last_decrement = math.inf
        for _ in range(_MAX_STEPS):
            ratios = self._ratios()
            slope = ratios - self.seen - self.alpha
            newton = chains.solve(slope, free_level=True)
            decrement = np.vdot(slope, newton)
            if decrement < _TOLERANCE * len(slope):
                return True
            beta = max((decrement - np.vdot(slope, last)) / last_decrement, 0)
            direction = newton + beta * direction
            d_alpha = slope - self.sites * newton + beta * d_alpha
            step = np.vdot(slope, direction) / np.vdot(2 * ratios * direction + d_alpha, direction)
            fall = -step * (direction.min() if step > 0 else direction.max())
            step *= _LONGEST_FALL / max(fall, _LONGEST_FALL)
            self.mean += step * direction
            self.alpha += step * d_alpha
            last, last_decrement = newton, decrement
        return False

    def _carry_over(self, chains: Chains) -> None:
        """Start from the last peak's pseudo-observations, unless constant volatility is better."""
        rhs = self.alpha + self.sites * self.mean
        self._flatten()
        flat = self.log_posterior()
        self.mean = chains.solve(rhs, free_level=True)
        self.alpha = rhs - self.sites * self.mean
        if not self.log_posterior() >= flat:
            self._flatten()

    def _flatten(self) -> None:
        level = np.log(self.squared.sum(axis=0) / self.seen.sum(axis=0)) / 2
        self.mean, self.alpha = np.tile(level, (len(self.seen), 1)), np.zeros_like(self.seen)

    def _ratios(self) -> np.ndarray:
        return self.squared * np.exp(np.minimum(-2 * self.mean, 200))
