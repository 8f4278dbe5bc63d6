"""Exact GP regression on time, which the volatility GP and the data GP both are."""

from gpytorch.constraints import Positive
from gpytorch.distributions import MultivariateNormal
from gpytorch.kernels import Kernel
from gpytorch.likelihoods import GaussianLikelihood
from gpytorch.means import Mean
from gpytorch.mlls import ExactMarginalLogLikelihood
from gpytorch.models import ExactGP
from torch import Tensor

from volt_core.gp import BrownianKernel, LogVolatilityMean
from volt_core.models.volt.engines.dense.search import maximise
from volt_core.models.volt.engines.interface import VOLATILITY_GP_NOISE, VOLVOL_BOUNDS, VolatilityGp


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


def fit_volatility_gp(log_volatility: Tensor, times: Tensor) -> VolatilityGp:
    kernel = BrownianKernel()
    mean = LogVolatilityMean(kernel, start=float(log_volatility[0]))
    model = Regression(log_volatility, times, mean, kernel)
    model.set_noise(VOLATILITY_GP_NOISE)

    def log_marginal(volvol: float) -> float:
        kernel.variance = volvol
        return model.log_marginal()

    volvol = maximise(log_marginal, VOLVOL_BOUNDS)
    return VolatilityGp(volvol, log_marginal(volvol), *model.last_posterior())
