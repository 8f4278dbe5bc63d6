"""Forecast with the paper's standard GPs: s ~ GP(m, k) + noise.

    Matérn 5/2:        k(τ) = a² (1 + d + d² / 3) exp(-d),  d = √5 |τ| / l
    spectral mixture:  k(τ) = Σ_q a_q² exp(-2π² b_q² τ²) cos(2π f_q τ)

s is the series on its model scale, m a constant or Magpie mean (equation 6), and τ a lag in steps.
a is an amplitude, l the lengthscale, b a bandwidth and f a frequency.
"""

import math
from functools import partial

import numpy as np
import torch
from gpytorch.kernels import ScaleKernel
from torch import Tensor

from volt_core.data.kinds import MODEL_SCALE
from volt_core.data.returns import Standardised
from volt_core.data.series import TimeSeries
from volt_core.gp import MagpieMean
from volt_core.gp.stationary import StationaryGp, matern, spectral_mixture
from volt_core.models.volt.engines.dense.rollouts import step_by_step
from volt_core.options.rivals import MaternOptions, SpectralMixtureOptions
from volt_core.result import Simulation
from volt_core.simulation.density import mixture_log_density
from volt_core.simulation.device import CPU
from volt_core.simulation.rollout import Rollout
from volt_core.simulation.sampling import Sampler
from volt_core.simulation.threads import one_thread

_KERNELS = {"matern": matern, "spectral_mixture": spectral_mixture}


@one_thread()
def simulate(
    history: TimeSeries, options: MaternOptions | SpectralMixtureOptions, sampler: Sampler
) -> Simulation:
    device, transform = sampler.device, MODEL_SCALE[history.kind]
    data = Standardised.of(history, transform)
    times, values = (torch.tensor(x, device=device.name) for x in (data.times, data.values))
    magpie = MagpieMean(times, values, k=options.k, average=options.mean) if options.k else None
    residuals = values - (magpie(times) if magpie else values.mean())
    size = float(residuals.square().mean().sqrt())
    targets = residuals / size
    gp = StationaryGp(
        times, targets, _KERNELS[options.name](times, targets), fit_constant=not magpie
    )
    converged = gp.fit()

    expected, factor = (size * part for part in gp.ahead(sampler.horizon))
    centres, response = _linear_rollout(values, magpie, expected, factor, options.theta or 0.0)
    moves = (centres + response @ torch.as_tensor(sampler.normal())).cpu().numpy()
    rollout = Rollout(np.array, moves, data.origin, data.unit, transform, CPU)
    spreads = response.norm(dim=1, keepdim=True)
    marginals = data.origin + data.unit * centres.cpu().numpy(), data.unit * spreads.cpu().numpy()
    parameters = _parameters(gp, size * data.unit)
    if not magpie:
        level = float(values.mean()) + size * gp.constant
        parameters["intercept"] = data.origin + data.unit * level
    return Simulation(
        paths=rollout.paths(),
        log_density=partial(mixture_log_density, *marginals, transform),
        parameters=parameters,
        converged=converged,
    )


def _linear_rollout(
    values: Tensor, magpie: MagpieMean | None, expected: Tensor, factor: Tensor, theta: float
) -> tuple[Tensor, Tensor]:
    """Paths are `centres + response @ shocks`, so one rollout for each step's shock gives them all.

    `expected` and `factor` describe the future residuals about the mean.
    """
    horizon = len(expected)

    def prior(series: Tensor, step: int) -> Tensor:
        return expected[step] + (magpie.next_mean(series) if magpie else values.mean())

    impulses = torch.eye(horizon, horizon + 1).to(values)
    paths = step_by_step(values, prior, factor.expand(horizon + 1, -1, -1), impulses, theta)
    return paths[:, -1:], paths[:, :-1] - paths[:, -1:]


@torch.no_grad()
def _parameters(gp: StationaryGp, unit: float) -> dict[str, float]:
    kernel = gp.kernel
    found = {
        "noise": math.exp(float(gp.log_noise) / 2) * unit,
        "data_log_marginal": gp.log_marginal - len(gp.times) * math.log(unit),
    }
    if isinstance(kernel, ScaleKernel):
        found["amplitude"] = math.sqrt(float(kernel.outputscale)) * unit
        found["lengthscale"] = float(kernel.base_kernel.lengthscale)
        return found
    for rank, i in enumerate(np.argsort(-kernel.mixture_weights.cpu().numpy()), 1):
        found[f"amplitude_{rank}"] = math.sqrt(float(kernel.mixture_weights[i])) * unit
        found[f"frequency_{rank}"] = float(kernel.mixture_means[i])
        found[f"bandwidth_{rank}"] = float(kernel.mixture_scales[i])
    return found
