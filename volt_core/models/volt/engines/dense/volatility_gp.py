"""The GP over log volatility."""

from torch import Tensor

from volt_core.gp import BrownianKernel, LogVolatilityMean
from volt_core.models.volt.engines.dense.regression import Regression
from volt_core.models.volt.engines.dense.search import maximise
from volt_core.models.volt.engines.interface import VOLATILITY_GP_NOISE, VOLVOL_BOUNDS, VolatilityGp


def fit(log_volatility: Tensor, times: Tensor) -> VolatilityGp:
    kernel = BrownianKernel()
    mean = LogVolatilityMean(kernel, start=float(log_volatility[0]))
    model = Regression(log_volatility, times, mean, kernel)
    model.set_noise(VOLATILITY_GP_NOISE)

    def log_marginal(volvol: float) -> float:
        kernel.variance = volvol
        return model.log_marginal()

    volvol = maximise(log_marginal, VOLVOL_BOUNDS)
    return VolatilityGp(volvol, log_marginal(volvol), *model.last_posterior())
