"""Exact regression on time with one of GPyTorch's stationary kernels."""

import math
from dataclasses import dataclass

import numpy as np
import torch
from gpytorch.constraints import Positive
from gpytorch.kernels import Kernel, MaternKernel, ScaleKernel, SpectralMixtureKernel
from scipy.optimize import minimize
from torch import Tensor
from torch.nn.utils import parameters_to_vector, vector_to_parameters

COMPONENTS = 5
_MAX_EVALUATIONS = 300
# For targets of mean square 1. These keep every covariance well enough conditioned to factor.
_LOG_VARIANCE = (math.log(1e-6), math.log(1e3))
_LOG_LENGTH = (math.log(0.1), math.log(1e6))
_LOG_FREQUENCY = (math.log(1e-6), math.log(0.5))


@dataclass(frozen=True)
class Start:
    """A kernel at its starting values. Its raw parameters are logs, each within its `bounds`."""

    kernel: Kernel
    bounds: list[tuple[float, float]]


def matern(times: Tensor, targets: Tensor) -> Start:
    base = MaternKernel(nu=2.5, lengthscale_constraint=_as_log())
    kernel = ScaleKernel(base, outputscale_constraint=_as_log()).to(targets)
    base.lengthscale = targets.new_tensor(10.0)
    return Start(kernel, [_LOG_VARIANCE, _LOG_LENGTH])


def spectral_mixture(times: Tensor, targets: Tensor) -> Start:
    """A component starts at the periodogram's peak in each of a few bands of log frequency.

    GPyTorch's own initialisers draw from the global generator.
    """
    kernel = SpectralMixtureKernel(
        COMPONENTS,
        mixture_weights_constraint=_as_log(),
        mixture_means_constraint=_as_log(),
        mixture_scales_constraint=_as_log(),
    ).to(targets)
    lowest = max(0.5 / float(times[-1] - times[0]), 1e-5)
    bands = targets.new_tensor(np.geomspace(lowest, 0.45, 200 * COMPONENTS)).view(COMPONENTS, -1)
    angles = 2 * math.pi * bands[..., None] * times
    power = (angles.cos() @ targets) ** 2 + (angles.sin() @ targets) ** 2
    peaks = bands.gather(1, power.argmax(1, keepdim=True))[..., None]
    weights = (power * bands).sum(1)
    kernel.mixture_weights = (weights / weights.sum()).clamp(min=1e-4)
    kernel.mixture_means, kernel.mixture_scales = peaks, peaks / 4
    return Start(kernel, [_LOG_VARIANCE] * COMPONENTS + [_LOG_FREQUENCY] * 2 * COMPONENTS)


class StationaryGp:
    """`targets` ~ GP(constant, kernel) plus noise. Without `fit_constant` the constant is 0."""

    def __init__(self, times: Tensor, targets: Tensor, start: Start, *, fit_constant: bool) -> None:
        self.times, self.targets, self.fit_constant = times, targets, fit_constant
        self.kernel, self.bounds = start.kernel, [*start.bounds, _LOG_VARIANCE]
        first_noise = float(targets.diff().square().mean()) / 4
        self.log_noise = targets.new_tensor(math.log(max(first_noise, 1e-5)), requires_grad=True)
        self.constant, self.log_marginal = 0.0, math.nan

    def fit(self) -> bool:
        """Move to a peak of the marginal likelihood, and say whether one was reached."""
        parameters, n = [*self.kernel.parameters(), self.log_noise], len(self.times)
        lags, places = _distinct_lags(self.times)

        def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
            vector_to_parameters(self.targets.new_tensor(point), parameters)
            with torch.enable_grad():
                by_lag = self._covariance_at(lags)
            by_entry = self._condition(by_lag.detach()[places])
            # The closed-form slope is several times quicker than autograd through a Cholesky.
            slope = torch.zeros_like(lags).index_add_(0, places.ravel(), by_entry.ravel())
            gradient = torch.cat(
                [g.ravel() for g in torch.autograd.grad(by_lag, parameters, slope)]
            )
            return -self.log_marginal / n, -gradient.cpu().numpy() / n

        first = parameters_to_vector(parameters).detach().cpu().numpy()
        options = {"maxfun": _MAX_EVALUATIONS, "ftol": 1e-6, "gtol": 1e-4, "maxcor": 20}
        found = minimize(
            loss, first, jac=True, method="L-BFGS-B", bounds=self.bounds, options=options
        )
        loss(found.x)
        return bool(found.success)

    @torch.no_grad()
    def ahead(self, horizon: int) -> tuple[Tensor, Tensor]:
        """The mean of the next noisy observations, and the Cholesky factor of their covariance."""
        n, leads = len(self.times), torch.arange(1, horizon + 1).to(self.times)
        lags, places = _distinct_lags(torch.cat([self.times, self.times[-1] + leads]))
        factor = torch.linalg.cholesky(self._covariance_at(lags)[places])
        residuals = (self.targets - self.constant)[:, None]
        innovations = torch.linalg.solve_triangular(factor[:n, :n], residuals, upper=False)
        return self.constant + (factor[n:, :n] @ innovations)[:, 0], factor[n:, n:]

    def _covariance_at(self, lags: Tensor) -> Tensor:
        signal = self.kernel.forward(lags[:, None], lags.new_zeros(1, 1))[:, 0]
        return signal + self.log_noise.exp() * (lags == 0)

    def _condition(self, covariance: Tensor) -> Tensor:
        """Set the constant and the likelihood; return its slope in each entry of `covariance`."""
        factor = torch.linalg.cholesky(covariance)
        precision = torch.cholesky_inverse(factor)
        if self.fit_constant:
            self.constant = float(precision.sum(0) @ self.targets / precision.sum())
        residuals = self.targets - self.constant
        weights = precision @ residuals
        misfit = float(weights @ residuals / 2 + factor.diagonal().log().sum())
        self.log_marginal = -misfit - len(residuals) * math.log(2 * math.pi) / 2
        return precision.addr_(weights, weights, beta=-0.5, alpha=0.5)


def _distinct_lags(times: Tensor) -> tuple[Tensor, Tensor]:
    """Times are whole steps, so an n x n covariance holds only about n different values."""
    return torch.unique((times[:, None] - times).abs(), return_inverse=True)


def _as_log() -> Positive:
    return Positive(transform=torch.exp, inv_transform=torch.log)
