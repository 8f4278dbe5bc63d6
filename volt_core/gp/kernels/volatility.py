"""The covariance of the data, given a volatility path (the paper's equation 3)."""

from typing import Any

import torch
from torch import Tensor

from volt_core.errors import DataError
from volt_core.gp.kernels.clock import ClockKernel
from volt_core.gp.times import check_series


class VolatilityKernel(ClockKernel):
    """K_s(t, t') = ∫ V(u)² du from 0 to min(t, t').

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
