"""Prior means of the log volatility and of the data."""

from numbers import Integral

import torch
from gpytorch.means import Mean
from torch import Tensor

from volt_core.errors import OptionError
from volt_core.gp.kernels import BrownianKernel
from volt_core.gp.times import as_elapsed, as_times, check_series

_ORDERS = {"ema": 1, "dema": 2, "tema": 3}


class LogVolatilityMean(Mean):
    """m_v(t) = `start` - σ² t / 2 (the paper's equation 1), from inputs (..., n, 1) to (..., n).

    σ² is the variance of `kernel`. Give the model that same kernel, and E[exp v(t)] = exp(`start`)
    at every time.
    """

    def __init__(self, kernel: BrownianKernel, start: float = 0.0) -> None:
        super().__init__()
        self.kernel = kernel
        self.start = float(start)

    def forward(self, x: Tensor) -> Tensor:
        return self.start - self.kernel.variance_at(as_elapsed(x)) / 2


class DriftMean(Mean):
    """m(t) = `intercept` + `drift` t (the paper's equation 4), from inputs (..., n, 1) to (..., n).

    Both are learned. They start at 0, where GPyTorch's `LinearMean` draws global random numbers.
    """

    def __init__(self) -> None:
        super().__init__()
        self.intercept = torch.nn.Parameter(torch.zeros(()))
        self.drift = torch.nn.Parameter(torch.zeros(()))

    def forward(self, x: Tensor) -> Tensor:
        return self.intercept + self.drift * as_times(x)


class MagpieMean(Mean):
    """m(t) is a moving average of the observations strictly before t (the paper's equation 6).

    The EMA, E, weights the observation j places back by (1 - 2 / (k + 1))^j for j < k, scaled to
    sum to 1. DEMA is 2E - E² and TEMA is 3E - 3E² + E³. Before its first observation the series is
    taken to equal that observation. Lags count observations, whatever the time between them.

    Every time after the last observation has the same mean. To look further than one step, draw
    that step, append it to the series and call `next_mean`.

    Args:
        times: (n,), increasing.
        values: (..., n). Leading dimensions are a batch of series.
        average: `ema`, `dema` or `tema`.
    """

    def __init__(self, times: Tensor, values: Tensor, *, k: int, average: str = "ema") -> None:
        check_series(times, values)
        if average not in _ORDERS:
            raise OptionError(f"Unknown average {average!r}. Use one of: {', '.join(_ORDERS)}.")
        if not isinstance(k, Integral) or k < 1:
            raise OptionError(f"k is {k!r}. Use a whole number of observations, at least 1.")
        super().__init__()
        self.k: int = int(k)
        self.average: str = average
        self.register_buffer("times", times.to(values))
        self.register_buffer("values", values)

    def weights(self, lags: int) -> Tensor:
        """The weights (lags,) on the latest observation, the one before it, and so on."""
        like = {"dtype": self.values.dtype, "device": self.values.device}
        ema = (1 - 2 / (self.k + 1)) ** torch.arange(self.k, **like)
        ema = (ema / ema.sum())[:lags]
        identity = torch.zeros(lags, **like)
        identity[0] = 1
        # Each order smooths what the one before left over: the average is 1 - (1 - E)^order.
        residual = identity
        for _ in range(_ORDERS[self.average]):
            residual = residual - _lagged_sums(residual, ema)
        return identity - residual

    def next_mean(self, values: Tensor) -> Tensor:
        """The mean (...) of the observation that follows any series `values` (..., m)."""
        weights = self.weights(values.shape[-1])
        return values @ weights.flip(0) + values[..., 0] * (1 - weights.sum())

    def forward(self, x: Tensor) -> Tensor:
        """From inputs (..., m, 1) to (..., m)."""
        first = self.values[..., :1]
        after = first + _lagged_sums(self.values - first, self.weights(len(self.times)))
        means = torch.cat([first, after], dim=-1)
        seen = torch.searchsorted(self.times, as_times(x).contiguous())
        batch = torch.broadcast_shapes(means.shape[:-1], seen.shape[:-1])
        return means.expand(*batch, -1).gather(-1, seen.expand(*batch, -1))


def _lagged_sums(series: Tensor, weights: Tensor) -> Tensor:
    """Σ_j weights[j] series[..., i - j] at each i, with zeros before the series."""
    padded = torch.nn.functional.pad(series, (len(weights) - 1, 0))
    return padded.unfold(-1, len(weights), 1) @ weights.flip(0)
