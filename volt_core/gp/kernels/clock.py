"""What the Brownian and the volatility kernel share."""

from abc import abstractmethod
from typing import Any

import torch
from gpytorch.kernels import Kernel
from torch import Tensor

from volt_core.gp.times import as_elapsed


class ClockKernel(Kernel):
    """Brownian motion on a clock τ that never runs back: k(t, t') = min(τ(t), τ(t'))."""

    @abstractmethod
    def variance_at(self, times: Tensor) -> Tensor:
        """τ(t) = k(t, t), from (..., n) to (..., n)."""

    def forward(self, x1: Tensor, x2: Tensor, diag: bool = False, **params: Any) -> Tensor:
        """From (..., n, 1) and (..., m, 1) to (..., n, m), or to (..., n) with `diag`."""
        rows, columns = self.variance_at(as_elapsed(x1)), self.variance_at(as_elapsed(x2))
        if diag:
            return torch.minimum(rows, columns)
        return torch.minimum(rows[..., :, None], columns[..., None, :])
