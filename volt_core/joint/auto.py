"""Forecast several series with `auto`: each keeps its own fit, and their shocks are correlated.

    corr(η_p, η_q) = R_v[p, q],  corr(z_p, z_q) ≈ R_r[p, q],  u_p = √c u + √(1 - c) e_p

η and z are the shocks of `models.auto.volatility` for series p and q. R_v and R_r are the
"volatility" and "returns" correlations, which `common_factor` varies by step for prices. u_p is
the normal score of χ², u and e_p are standard normal, and c is `shared_tails`.
"""

from collections.abc import Iterator

import numpy as np

from volt_core.data.kinds import PRICE_KINDS
from volt_core.joint.common_factor import forecast_strength
from volt_core.joint.coupling import CoupledSampler, SharedNoise
from volt_core.joint.dependence import (
    ONE_BAND,
    SLOW_AND_FAST,
    Dependence,
    estimate_dependence,
    nearest_valid,
)
from volt_core.joint.panel import Panel, on_one_clock
from volt_core.joint.result import JointSimulation
from volt_core.models.auto import model as auto
from volt_core.models.auto.levels import LevelFit
from volt_core.models.auto.prices import PriceFit
from volt_core.options.auto import AutoOptions
from volt_core.result import Simulation
from volt_core.simulation.sampling import Sampler

Fit = PriceFit | LevelFit

# A year of trading days. From 80 steps to no decay at all scored alike.
_HALF_LIFE = 250.0
# A filtered volatility forgets in about this many steps.
_VOLATILITY_MEMORY = 20.0


def simulate(
    panel: Panel, options: AutoOptions, sampler: Sampler, distances: np.ndarray | None
) -> JointSimulation:
    fits = [
        auto.fit(history, options, sampler.horizon + behind)
        for history, behind in zip(panel.histories, panel.behind, strict=True)
    ]
    steps = [fit.steps for fit in fits]
    _, innovations = on_one_clock(steps, [fit.innovations for fit in fits])
    _, log_volatility = on_one_clock(steps, [np.log(fit.volatility.fitted) for fit in fits])
    log_volatility -= np.nanmean(log_volatility, axis=0)
    even = np.ones(len(innovations))
    volatility = estimate_dependence(log_volatility, even, ONE_BAND, distances, _VOLATILITY_MEMORY)
    if panel.histories[0].kind in PRICE_KINDS:
        weights = 0.5 ** (np.arange(len(innovations))[::-1] / _HALF_LIFE)
        # A sum's variance comes mostly from turbulent days, so they count for more.
        weights *= np.exp(2 * np.nan_to_num(log_volatility).mean(axis=1))
        returns = estimate_dependence(innovations, weights, ONE_BAND, distances)
        year = panel.histories[0].steps_per_year
        strength = forecast_strength(
            innovations, weights, returns.one_step, year, options, sampler.horizon
        )
        shared_tails = 1.0
    else:
        returns = estimate_dependence(innovations, even, SLOW_AND_FAST, distances)
        strength, shared_tails = None, _mean_correlation(returns.one_step)
    leverage = np.array([fit.volatility.leverage for fit in fits])
    moves = _less_leverage(returns, volatility.one_step, leverage)
    noise = SharedNoise(moves, volatility.one_step, shared_tails, strength, sampler)
    return JointSimulation(
        members=_draw(fits, panel, noise, sampler),
        correlations={"volatility": volatility.one_step, "returns": returns.one_step},
        parameters={"shrinkage": returns.shrinkage, "shared_tails": shared_tails},
    )


def _mean_correlation(matrix: np.ndarray) -> float:
    others = matrix[np.triu_indices(len(matrix), 1)]
    return float(others.mean().clip(0, 1)) if len(others) else 1.0


def _less_leverage(returns: Dependence, volatility: np.ndarray, leverage: np.ndarray) -> Dependence:
    """Leverage gives a return part of its volatility's shock. This correlates the remainder."""
    if not leverage.any():
        return returns
    explained, own = np.outer(leverage, leverage) * volatility, np.sqrt(1 - leverage**2)
    bands = [nearest_valid((band - explained) / np.outer(own, own)) for band in returns.bands]
    return Dependence(returns.edges, bands, returns.shrinkage)


def _draw(
    fits: list[Fit], panel: Panel, noise: SharedNoise, sampler: Sampler
) -> Iterator[Simulation]:
    for series, (fit, behind) in enumerate(zip(fits, panel.behind, strict=True)):
        share = CoupledSampler(
            sampler.horizon + behind, sampler.n_paths, sampler.rng, sampler.device, noise, series
        )
        yield fit.simulate(share)
