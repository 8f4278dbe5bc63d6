"""The paper's inter-task kernels (its section 5), for use in any GPyTorch model.

Multiply one by a `BrownianKernel`, and give each its own columns with `active_dims`.
"""

import math
from typing import Any

import torch
from gpytorch.constraints import Interval, Positive
from gpytorch.kernels import Kernel
from gpytorch.priors import Prior
from torch import Tensor
from torch.distributions import constraints

from volt_core.errors import DataError
from volt_core.joint.panel import EARTH_RADIUS_KM


class LkjPrior(Prior):
    """p(R) ∝ det(R)^(η - 1) over correlation matrices, without its constant.

    GPyTorch's `LKJPrior` is the density of R's Cholesky factor, which depends on the tasks' order.
    """

    arg_constraints: dict[str, Any] = {}  # noqa: RUF012 (torch reads it from the class)
    support = constraints.positive_definite

    def __init__(self, eta: float = 5.0) -> None:
        torch.nn.Module.__init__(self)
        torch.distributions.Distribution.__init__(self, validate_args=False)
        self.eta = eta

    def log_prob(self, x: Tensor) -> Tensor:
        return (self.eta - 1) * torch.logdet(x)


class _TaskKernel(Kernel):
    """k(p, p') = s[p] s[p'] R[p, p'] for task numbers p. `variance` is s², and is learned."""

    def __init__(self, n_tasks: int, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.register_parameter("raw_variance", torch.nn.Parameter(torch.zeros(n_tasks)))
        self.register_constraint("raw_variance", Positive())

    @property
    def variance(self) -> Tensor:
        return self.raw_variance_constraint.transform(self.raw_variance)

    @variance.setter
    def variance(self, value: Tensor | float) -> None:
        self._assign("raw_variance", value)

    @property
    def correlation(self) -> Tensor:
        raise NotImplementedError

    def forward(self, x1: Tensor, x2: Tensor, diag: bool = False, **params: Any) -> Tensor:
        """From (..., n, 1) and (..., m, 1) to (..., n, m), or to (..., n) with `diag`."""
        deviation = self.variance.sqrt()
        covariance = deviation[:, None] * self.correlation * deviation
        rows, columns = self._tasks(x1), self._tasks(x2)
        if diag:
            return covariance[rows, columns]
        return covariance[rows[..., :, None], columns[..., None, :]]

    def _assign(self, raw_name: str, value: Tensor | float) -> None:
        raw, constraint = getattr(self, raw_name), getattr(self, f"{raw_name}_constraint")
        value = torch.as_tensor(value, dtype=raw.dtype, device=raw.device)
        self.initialize(**{raw_name: constraint.inverse_transform(value)})

    def _tasks(self, x: Tensor) -> Tensor:
        tasks, n_tasks = x.long(), len(self.raw_variance)
        if x.shape[-1] != 1 or ((tasks != x) | (tasks < 0) | (tasks >= n_tasks)).any():
            raise DataError(
                f"The inputs must be one column of task numbers from 0 to {n_tasks - 1}. Pick "
                "that column with active_dims."
            )
        return tasks[..., 0]


class RankOneKernel(_TaskKernel):
    """Rank one plus diagonal: R[p, p'] = `loading`[p] `loading`[p'], under an LKJ(η) prior."""

    def __init__(self, n_tasks: int, *, eta: float = 5.0, **kwargs: Any) -> None:
        super().__init__(n_tasks, **kwargs)
        # Not 0, where every gradient vanishes.
        self.register_parameter("raw_loading", torch.nn.Parameter(torch.ones(n_tasks)))
        self.register_constraint("raw_loading", Interval(-1.0, 1.0))
        self.register_prior("correlation_prior", LkjPrior(eta), "correlation")

    @property
    def loading(self) -> Tensor:
        return self.raw_loading_constraint.transform(self.raw_loading)

    @loading.setter
    def loading(self, value: Tensor | float) -> None:
        self._assign("raw_loading", value)

    @property
    def correlation(self) -> Tensor:
        return torch.outer(self.loading, self.loading) + torch.diag(1 - self.loading**2)


class GeodesicKernel(_TaskKernel):
    """R[p, p'] = exp(-great-circle distance / `lengthscale_km`), which is learned.

    `coordinates` is (n_tasks, 2): latitude and longitude in degrees.
    """

    def __init__(self, coordinates: Tensor, **kwargs: Any) -> None:
        super().__init__(len(coordinates), **kwargs)
        latitude, longitude = torch.deg2rad(coordinates).T
        ring = latitude.cos()
        points = torch.stack([ring * longitude.cos(), ring * longitude.sin(), latitude.sin()], 1)
        # The angle from its chord: the paper's arccos(x·y) loses its digits between near points.
        chords = (points[:, None] - points).norm(dim=-1)
        self.register_buffer("distances", 2 * EARTH_RADIUS_KM * (chords / 2).clamp(max=1).asin())
        self.register_parameter("raw_km", torch.nn.Parameter(torch.tensor(math.log(1000.0))))
        self.register_constraint("raw_km", Positive(torch.exp, torch.log))

    @property
    def lengthscale_km(self) -> Tensor:
        return self.raw_km_constraint.transform(self.raw_km)

    @lengthscale_km.setter
    def lengthscale_km(self, value: Tensor | float) -> None:
        self._assign("raw_km", value)

    @property
    def correlation(self) -> Tensor:
        return torch.exp(-self.distances / self.lengthscale_km)
