"""Covariances of processes with independent increments. Equation numbers are the paper's."""

from abc import abstractmethod
from typing import Any

import torch
from gpytorch.constraints import Interval, Positive
from gpytorch.kernels import Kernel
from torch import Tensor

from volt_core.errors import DataError
from volt_core.gp.times import as_elapsed, check_series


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


class BrownianKernel(ClockKernel):
    """K_v(t, t') = σ² min(t, t') for t ≥ 0: the covariance of log volatility (equation 2).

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


class VolatilityKernel(ClockKernel):
    """K_s(t, t') = ∫ V(u)² du from 0 to min(t, t'): the data's covariance (equation 3).

    V is `volatility[..., i]` from the time before (0 at first) up to `times[i]`, and keeps its last
    value after that. The kernel learns nothing: put it in a `ScaleKernel` to fit a scale.

    Args:
        times: (n,), positive and increasing.
        volatility: (..., n), per square root of time. Leading dimensions are a batch of paths.
    """

    def __init__(self, times: Tensor, volatility: Tensor, **kwargs: Any) -> None:
        check_series(times, volatility)
        if times[0] <= 0:
            raise DataError("The first time must be above 0, where the integral starts. Shift it.")
        super().__init__(batch_shape=volatility.shape[:-1], **kwargs)
        # GPyTorch indexes every buffer by batch, so each path has its own row of times.
        self.register_buffer("times", times.to(volatility).expand_as(volatility).clone())
        self.register_buffer("volatility", volatility)

    def variance_at(self, times: Tensor) -> Tensor:
        batch = torch.broadcast_shapes(times.shape[:-1], self.times.shape[:-1])
        times, ends, rates = (
            each.expand(*batch, -1).contiguous() for each in (times, self.times, self.volatility**2)
        )
        widths = ends.diff(prepend=torch.zeros_like(ends[..., :1]))
        integrals = (rates * widths).cumsum(-1)
        step = torch.searchsorted(ends, times).clamp(max=ends.shape[-1] - 1)
        return integrals.gather(-1, step) + rates.gather(-1, step) * (times - ends.gather(-1, step))
