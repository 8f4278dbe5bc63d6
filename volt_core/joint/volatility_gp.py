"""The multi-task GP over log volatility (the paper's section 5.2), and its correlated shocks."""

import math
from dataclasses import dataclass

import numpy as np

from volt_core.joint.chains import Chains, data_fit_gradient
from volt_core.joint.intertask import Correlation, Intertask, fit_intertask
from volt_core.joint.twins import drawn_together
from volt_core.models.volt.engines.interface import VOLATILITY_GP_NOISE, VolatilityGp
from volt_core.simulation.sampling import Sampler


@dataclass(frozen=True)
class MultitaskVolatilityGp:
    """v ~ GP(v[0] - diag(B) t / 2, min(t, t') B), and its posterior at the last time."""

    intertask: Intertask
    log_marginal: float
    last_mean: np.ndarray
    last_covariance: np.ndarray

    def marginal(self, series: int) -> VolatilityGp:
        volvol, variance = self.intertask.volvol[series], self.last_covariance[series, series]
        return VolatilityGp(volvol, math.nan, self.last_mean[series], variance)

    def draw_shocks(self, sampler: Sampler, twins: np.ndarray | None = None) -> np.ndarray:
        """(steps, series, pairs) standard normals that make the marginals' rollouts a joint one.

        `twins` says how far to draw each pair together.
        """
        first = self.last_covariance + self.intertask.covariance
        first /= np.sqrt(np.outer(first.diagonal(), first.diagonal()))
        roots = [
            _root(each if twins is None else drawn_together(each, twins))
            for each in (first, self.intertask.correlation)
        ]
        shocks = sampler.rng.standard_normal((sampler.horizon, len(first), sampler.pairs))
        for step in range(sampler.horizon):
            shocks[step] = roots[step > 0] @ shocks[step]
        return shocks


def fit_volatility_gp(
    log_volatility: np.ndarray, times: np.ndarray, family: Correlation
) -> MultitaskVolatilityGp:
    """`log_volatility` is (times, series), with no value missing."""
    elapsed, start = np.diff(times, prepend=0.0), log_volatility[0]
    moves, half_times = log_volatility - start, times / 2
    sites = np.full(len(start), 1 / VOLATILITY_GP_NOISE)
    constant = moves.size * math.log(2 * math.pi * VOLATILITY_GP_NOISE) / 2

    def condition(covariance: np.ndarray) -> tuple[float, np.ndarray, Chains, np.ndarray]:
        chains = Chains(covariance, sites, elapsed)
        residuals = moves + np.outer(half_times, covariance.diagonal())
        noise = residuals - chains.solve(residuals * sites, free_level=False)
        alpha = noise * sites
        complexity, its_gradient = chains.complexity()
        gradient = data_fit_gradient(alpha, elapsed) - its_gradient - np.diag(half_times @ alpha)
        log_marginal = -np.vdot(residuals, alpha) / 2 - complexity - constant
        return log_marginal, gradient, chains, log_volatility[-1] - noise[-1]

    steps = np.diff(log_volatility, axis=0) / np.sqrt(elapsed[1:, None])
    intertask = fit_intertask(
        lambda covariance: condition(covariance)[:2],
        family,
        np.mean(steps**2, axis=0),
        family.start(steps),
        len(times),
    )
    log_marginal, _, chains, last_mean = condition(intertask.covariance)
    return MultitaskVolatilityGp(intertask, log_marginal, last_mean, chains.last_covariance())


def _root(correlation: np.ndarray) -> np.ndarray:
    """The symmetric square root, which a singular matrix has too."""
    values, vectors = np.linalg.eigh(correlation)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
