"""Posterior paths (the paper's section 3.3). Shocks and paths are (steps, n_paths)."""

from collections.abc import Callable

import torch
from linear_operator.utils.cholesky import psd_safe_cholesky
from torch import Tensor

from volt_core.gp import BrownianKernel, LogVolatilityMean, MagpieMean, VolatilityKernel
from volt_core.models.volt.engines.dense.data_gp import DataModel
from volt_core.models.volt.engines.interface import VolatilityGp

# Each path has its own steps x steps covariance, so paths go in batches of about 16 MB.
_BATCH_ELEMENTS = 2_000_000


def log_volatility_paths(gp: VolatilityGp, shocks: Tensor) -> Tensor:
    kernel = BrownianKernel().to(shocks)
    kernel.variance = gp.volvol
    leads = _leads(shocks)
    mean = LogVolatilityMean(kernel, start=gp.last_mean)(leads)
    covariance = gp.last_variance + kernel(leads).to_dense()
    return mean[:, None] + torch.linalg.cholesky(covariance) @ shocks


def data_paths(model: DataModel, volatility: Tensor, shocks: Tensor, theta: float) -> Tensor:
    """A future time covaries with the history exactly as the last time does, whatever V does next.

    So one solve against the history serves every path, and leaves each a GP over its own steps.
    """
    residual, variance = model.last_residual()
    leads, scale = _leads(shocks), model.covar_module.outputscale
    shared = variance + torch.diag(model.likelihood.noise.expand_as(leads))
    size = max(1, _BATCH_ELEMENTS // (len(leads) ** 2 + len(model.times)))
    mean = model.mean_module

    def prior(series: Tensor, step: int) -> Tensor:
        if isinstance(mean, MagpieMean):
            return mean.next_mean(series) + residual
        return mean(model.times[-1:] + step + 1) + residual

    paths = torch.empty_like(shocks)
    for start in range(0, shocks.shape[1], size):
        batch = slice(start, start + size)
        ahead = VolatilityKernel(leads, volatility[:, batch].T)(leads).to_dense()
        factor = psd_safe_cholesky(shared + scale * ahead)
        paths[:, batch] = step_by_step(model.train_targets, prior, factor, shocks[:, batch], theta)
    return paths


def step_by_step(
    history: Tensor,
    prior: Callable[[Tensor, int], Tensor],
    factor: Tensor,
    shocks: Tensor,
    theta: float,
) -> Tensor:
    """Row i of a path's Cholesky `factor` conditions its step i on the steps before.

    The entries left of the diagonal weight those steps' scaled innovations, and the diagonal is
    the standard deviation that remains. `prior(series so far, i)` is step i's mean without them.
    """
    n, long_run = len(history), history.mean()
    series = torch.cat([history.expand(len(factor), -1), torch.empty_like(shocks.T)], dim=1)
    innovations = shocks.new_empty(shocks.T.shape)
    for step, shock in enumerate(shocks):
        learned = (factor[:, step, :step] * innovations[:, :step]).sum(dim=1)
        centre = prior(series[:, : n + step], step) + learned
        spread = factor[:, step, step]
        move = spread * shock - theta * (centre - long_run)
        series[:, n + step], innovations[:, step] = centre + move, move / spread
    return series[:, n:].T


def _leads(shocks: Tensor) -> Tensor:
    return torch.arange(1, len(shocks) + 1).to(shocks)
