"""The covariance of log volatility (the paper's equation 2)."""

from typing import Any

import torch
from gpytorch.constraints import Interval, Positive
from torch import Tensor

from volt_core.gp.kernels.clock import ClockKernel


class BrownianKernel(ClockKernel):
    """K_v(t, t') = σ² min(t, t') for times t ≥ 0.

    `variance` is σ² per unit of time. It is learned, and has the kernel's `batch_shape`.
    Other keywords go to `gpytorch.kernels.Kernel`.
    """

    def __init__(self, *, variance_constraint: Interval | None = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.register_parameter("raw_variance", torch.nn.Parameter(torch.zeros(self.batch_shape)))
        self.register_constraint("raw_variance", variance_constraint or Positive())

    @property
    def variance(self) -> Tensor:
        return self.raw_variance_constraint.transform(self.raw_variance)

    @variance.setter
    def variance(self, value: Tensor | float) -> None:
        raw = self.raw_variance
        value = torch.as_tensor(value, dtype=raw.dtype, device=raw.device)
        self.initialize(raw_variance=self.raw_variance_constraint.inverse_transform(value))

    def variance_at(self, times: Tensor) -> Tensor:
        return self.variance[..., None] * times
