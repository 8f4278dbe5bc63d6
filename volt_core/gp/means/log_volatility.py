"""The drift of log volatility (the paper's equation 1)."""

from gpytorch.means import Mean
from torch import Tensor

from volt_core.gp.kernels.brownian import BrownianKernel
from volt_core.gp.times import as_elapsed


class LogVolatilityMean(Mean):
    """m_v(t) = `start` - σ² t / 2, from inputs (..., n, 1) to (..., n).

    σ² is the variance of `kernel`. Give the model that same kernel, and E[exp v(t)] = exp(`start`)
    at every time.
    """

    def __init__(self, kernel: BrownianKernel, start: float = 0.0) -> None:
        super().__init__()
        self.kernel = kernel
        self.start = float(start)

    def forward(self, x: Tensor) -> Tensor:
        return self.start - self.kernel.variance_at(as_elapsed(x)) / 2
