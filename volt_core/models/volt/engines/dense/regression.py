"""Exact GP regression on time, which the volatility GP and the data GP both are."""

from gpytorch.constraints import Positive
from gpytorch.distributions import MultivariateNormal
from gpytorch.kernels import Kernel
from gpytorch.likelihoods import GaussianLikelihood
from gpytorch.means import Mean
from gpytorch.mlls import ExactMarginalLogLikelihood
from gpytorch.models import ExactGP
from torch import Tensor


class Regression(ExactGP):
    def __init__(self, values: Tensor, times: Tensor, mean: Mean, kernel: Kernel) -> None:
        super().__init__(times, values, GaussianLikelihood(noise_constraint=Positive()))
        self.mean_module, self.covar_module = mean, kernel
        self.to(values)

    @property
    def times(self) -> Tensor:
        return self.train_inputs[0][:, 0]

    def forward(self, x: Tensor) -> MultivariateNormal:
        return MultivariateNormal(self.mean_module(x), self.covar_module(x))

    def set_noise(self, noise: float) -> None:
        # GPyTorch would round a plain float to float32.
        self.likelihood.noise = self.times.new_tensor(noise)

    def log_marginal(self) -> float:
        self.train()
        per_point = ExactMarginalLogLikelihood(self.likelihood, self)
        return float(per_point(self(self.times), self.train_targets)) * len(self.times)

    def last_posterior(self) -> tuple[float, float]:
        """The mean and variance of the noiseless process at the last time."""
        self.eval()
        posterior = self(self.times[-1:])
        return float(posterior.mean), float(posterior.covariance_matrix)
