"""GPCV as a variational GP: an inducing point at every time, and a full-covariance q."""

from typing import NamedTuple

import torch
from gpytorch.distributions import MultivariateNormal
from gpytorch.means import ConstantMean
from gpytorch.mlls import VariationalELBO
from gpytorch.models import ApproximateGP
from gpytorch.variational import CholeskyVariationalDistribution, UnwhitenedVariationalStrategy
from linear_operator.operators import DiagLinearOperator
from torch import Tensor

from volt_core.gp import BrownianKernel, GpcvLikelihood
from volt_core.models.volt.engines.dense.search import maximise
from volt_core.models.volt.engines.interface import VOLVOL_BOUNDS, Gpcv

_MAX_STEPS = 400
_TOLERANCE = 1e-6
_FULL_RATE = 0.95
_LEAST_CEILING = 0.1
# The likelihood is exponential in f, so a longer step than this can overshoot wildly.
_MAX_MOVE = 1.0


class _ExactPriorStrategy(UnwhitenedVariationalStrategy):
    @property
    def prior_distribution(self) -> MultivariateNormal:
        """Without GPyTorch's jitter of 1e-3, which is as large as σ² itself."""
        return self.model.forward(self.inducing_points)


class GpcvModel(ApproximateGP):
    def __init__(self, returns: Tensor, times: Tensor) -> None:
        q = CholeskyVariationalDistribution(len(times))
        super().__init__(_ExactPriorStrategy(self, times, q, learn_inducing_locations=False))
        # Otherwise the first call draws q's mean from the global generator.
        self.variational_strategy.variational_params_initialized.fill_(1)
        self.q, self.returns, self.times = q, returns, times
        self.mean_module, self.covar_module = ConstantMean(), BrownianKernel()
        self.likelihood = GpcvLikelihood()
        self.to(returns)

    def forward(self, x: Tensor) -> MultivariateNormal:
        return MultivariateNormal(self.mean_module(x), self.covar_module(x))

    def elbo(self) -> Tensor:
        n = len(self.times)
        return n * VariationalELBO(self.likelihood, self, n)(self(self.times), self.returns)


class _Posterior(NamedTuple):
    mean: Tensor
    covariance: Tensor
    level: Tensor


class _NaturalGradient:
    """Ascent on q and the level, at one σ² after another. Each run starts where the last ended.

    A natural gradient adds to the prior's natural parameters one Gaussian site a return,
    exp(b f - λ f² / 2). `sites` holds b in row 0 and λ in row 1.
    """

    def __init__(self, model: GpcvModel) -> None:
        self.model = model
        level = model.returns.square().mean().log() / 2
        self.q = _Posterior(level.expand_as(model.returns), torch.diag(0 * model.returns), level)
        self.sites = _firm_sites(self.q.mean)

    def run(self, volvol: float) -> Gpcv:
        model = self.model
        model.covar_module.variance = volvol
        converged = self._ascend(_inverse(model.covar_module(model.times).to_dense()))
        q = self.q
        model.mean_module.constant = q.level
        model.q.variational_mean.copy_(q.mean)
        model.q.chol_variational_covar.copy_(torch.linalg.cholesky(q.covariance))
        mean, variance = q.mean.cpu().numpy(), q.covariance.diagonal().cpu().numpy().copy()
        return Gpcv(mean, variance, float(q.level), volvol, float(model.elbo()), converged)

    def _ascend(self, prior_precision: Tensor) -> bool:
        q = _posterior(prior_precision, self.sites)
        if _change(self.q, q).abs().max() > _MAX_MOVE:
            self.sites = _firm_sites(self.q.mean)
            q = _posterior(prior_precision, self.sites)
        last = torch.zeros_like(_change(self.q, q))
        self.q, rate, ceiling = q, _FULL_RATE, _FULL_RATE
        for _ in range(_MAX_STEPS):
            target = self._target_sites(self.q.mean, self.q.covariance.diagonal())
            sites = self.sites.lerp(target, rate)
            q = _posterior(prior_precision, sites)
            change = _change(self.q, q)
            move = float(change.abs().max())
            if move > _MAX_MOVE:
                rate /= 2
                continue
            self.sites, self.q = sites, q
            if move < _TOLERANCE * rate:
                return True
            if change @ last < -0.7 * (last @ last):  # swinging back and forth, as after a long gap
                ceiling = max(0.7 * ceiling, _LEAST_CEILING)
            rate, last = min(2 * rate, ceiling), change
        return False

    def _target_sites(self, mean: Tensor, variance: Tensor) -> Tensor:
        """The expected log likelihood's gradient with respect to E[f] and -E[f²] / 2."""
        mean, variance = mean.clone().requires_grad_(), variance.clone().requires_grad_()
        with torch.enable_grad():
            marginals = MultivariateNormal(mean, DiagLinearOperator(variance))
            expected = self.model.likelihood.expected_log_prob(self.model.returns, marginals)
            by_mean, by_variance = torch.autograd.grad(expected.sum(), (mean, variance))
        return torch.stack([by_mean - 2 * by_variance * mean, -2 * by_variance])


def _posterior(prior_precision: Tensor, sites: Tensor) -> _Posterior:
    """The prior times the sites, at the level under which the sites are most likely."""
    linear, precision = sites
    covariance = _inverse(prior_precision + torch.diag(precision))
    response_to_level = 1 - covariance @ precision
    level = (response_to_level @ linear) / (response_to_level @ precision)
    return _Posterior(level + covariance @ (linear - level * precision), covariance, level)


def _firm_sites(mean: Tensor) -> Tensor:
    """A safe start at `mean`: each site has the Fisher information, 2, so no variance tops 1/2."""
    return torch.stack([2 * mean, torch.full_like(mean, 2.0)])


def _change(before: _Posterior, after: _Posterior) -> Tensor:
    variances = after.covariance.diagonal() - before.covariance.diagonal()
    return torch.cat([after.mean - before.mean, variances])


def _inverse(matrix: Tensor) -> Tensor:
    return torch.cholesky_inverse(torch.linalg.cholesky(matrix))


def fit(returns: Tensor, times: Tensor) -> Gpcv:
    ascent = _NaturalGradient(GpcvModel(returns, times))
    return ascent.run(maximise(lambda volvol: ascent.run(volvol).elbo, VOLVOL_BOUNDS))
