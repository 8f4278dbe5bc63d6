"""The GP over the data, given a volatility path."""

from typing import NamedTuple

import torch
from gpytorch.kernels import ScaleKernel
from torch import Tensor

from volt_core.gp import DriftMean, MagpieMean, VolatilityKernel
from volt_core.models.volt.engines.dense.regression import Regression
from volt_core.models.volt.engines.dense.search import maximise
from volt_core.models.volt.engines.interface import MIN_SCALE, NOISE_RATIO_BOUNDS, Mean
from volt_core.models.volt.magpie import Magpie


class Hyperparameters(NamedTuple):
    intercept: float
    drift: float
    scale: float
    noise: float


class DataModel(Regression):
    def __init__(self, values: Tensor, times: Tensor, step_variances: Tensor, mean: Mean) -> None:
        volatility = (step_variances / times.diff(prepend=times.new_zeros(1))).sqrt()
        kernel = ScaleKernel(VolatilityKernel(times, volatility))
        if isinstance(mean, Magpie):
            magpie = MagpieMean(times, values, k=mean.k, average=mean.average)
            super().__init__(values, times, magpie, kernel)
            self.n_coefficients = 0
        else:
            super().__init__(values, times, DriftMean(), kernel)
            self.n_coefficients = {"constant": 1, "linear": 2}[mean]

    def assign(self, found: Hyperparameters) -> None:
        if self.n_coefficients:
            self.mean_module.initialize(intercept=found.intercept, drift=found.drift)
        self.covar_module.outputscale = self.times.new_tensor(found.scale)
        self.set_noise(found.noise)

    def fit(self) -> Hyperparameters:
        """Move to the best marginal likelihood."""

        def log_marginal(noise_ratio: float) -> float:
            self.assign(self._best_given(noise_ratio))
            return self.log_marginal()

        found = self._best_given(maximise(log_marginal, NOISE_RATIO_BOUNDS))
        self.assign(found)
        return found

    def last_residual(self) -> tuple[float, float]:
        """The posterior mean and variance of s - mean at the last time."""
        mean, variance = self.last_posterior()
        return mean - float(self.mean_module(self.times[-1:])), variance

    def _best_given(self, noise_ratio: float) -> Hyperparameters:
        """With noise / scale fixed, the rest is generalised least squares."""
        times, targets = self.times, self.train_targets
        if not self.n_coefficients:
            targets = targets - self.mean_module(times)
        covariance = self.covar_module.base_kernel(times).to_dense()
        factor = torch.linalg.cholesky(covariance + torch.diag(torch.full_like(times, noise_ratio)))
        columns = torch.stack([torch.ones_like(times), times, targets], dim=1)
        whitened = torch.linalg.solve_triangular(factor, columns, upper=False)
        design, residuals = whitened[:, : self.n_coefficients], whitened[:, -1]
        coefficients = torch.linalg.solve(design.T @ design, design.T @ residuals)
        scale = max(float((residuals - design @ coefficients).square().mean()), MIN_SCALE)
        intercept, drift = [*coefficients.tolist(), 0.0, 0.0][:2]
        return Hyperparameters(intercept, drift, scale, scale * noise_ratio)
