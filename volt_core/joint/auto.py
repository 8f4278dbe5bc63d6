"""Forecast several series with `auto`: each keeps its own fit, and their shocks are correlated.

    corr(η_p, η_q) = R_v[p, q],  corr(z_p, z_q) ≈ R_r[p, q],  u_p = √c u + √(1 - c) e_p

η and z are the shocks of `models.auto.volatility` for series p and q. R_v and R_r are the
"volatility" and "returns" correlations, which `common_factor` varies by step for prices. u_p is
the normal score of χ², u and e_p are standard normal, and c is `shared_tails`. `twins` draws
all of these closer for series that are nearly the same, and `closing_hours` adds a lag.
"""

from dataclasses import replace

import numpy as np

from volt_core.joint.closing_hours import with_late_news
from volt_core.joint.common_factor import forecast_strength
from volt_core.joint.coupling import Coupling, coupled_samplers
from volt_core.joint.dependence import (
    ONE_BAND,
    SLOW_AND_FAST,
    Dependence,
    estimate_dependence,
    nearest_valid,
)
from volt_core.joint.dilution import undiluted
from volt_core.joint.events import coming_jumps, ordinary_innovations
from volt_core.joint.panel import Panel, on_one_clock
from volt_core.joint.result import JointSimulation
from volt_core.joint.twins import drawn_together, nearness, pooled
from volt_core.models.auto import model as auto
from volt_core.models.auto.price_batches import simulate_together
from volt_core.models.auto.prices import PriceFit
from volt_core.options.auto import AutoOptions
from volt_core.simulation.sampling import Sampler
from volt_core.simulation.workload import drawn_in_batches

# A year of trading days. From 80 steps to no decay at all scored alike.
_HALF_LIFE = 250.0
# For close pairs, the last month or so counts a little more than all before it.
_RECENT, _RECENT_HALF_LIFE = 25.0, 15.0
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
    prices = [fit for fit in fits if isinstance(fit, PriceFit)]
    own = list(map(ordinary_innovations, prices)) or [fit.innovations for fit in fits]
    _, innovations = on_one_clock(steps, own)
    _, log_volatility = on_one_clock(steps, [np.log(fit.volatility.fitted) for fit in fits])
    log_volatility -= np.nanmean(log_volatility, axis=0)
    even, first = np.ones(len(innovations)), panel.histories[0]
    if prices:
        weights = 0.5 ** (np.arange(len(innovations))[::-1] / _HALF_LIFE)
        # A sum's variance comes mostly from turbulent days, so they count for more.
        weights *= np.exp(2 * np.nan_to_num(log_volatility).mean(axis=1))
        near = nearness(_of_prices(innovations, weights, distances).long_run)
        # What sets apart two estimates of one volatility is no part of the returns.
        innovations *= np.exp(log_volatility - pooled(log_volatility, near))
        returns = _of_prices(innovations, weights, distances)
        returns = _updated_for_hedges(returns, innovations, weights)
        strength = forecast_strength(
            innovations, weights, returns.one_step, first.steps_per_year, options, sampler.horizon
        )
        shared_tails = 1.0
    else:
        returns = estimate_dependence(innovations, even, SLOW_AND_FAST, distances)
        strength, shared_tails = None, _mean_correlation(returns.one_step)
    near = nearness(returns.long_run)
    _share_parameters(fits, near, options)
    apart = estimate_dependence(log_volatility, even, ONE_BAND, distances, _VOLATILITY_MEMORY)
    volatility = drawn_together(apart.one_step, near)
    coupling = Coupling(
        moves=undiluted(returns, volatility, [fit.volatility for fit in fits]),
        volatility=volatility,
        near=near,
        shared_tails=shared_tails,
        strength=strength,
        jumps=coming_jumps(panel, prices, sampler.horizon, returns.one_step, near)
        if prices
        else None,
    )
    samplers = coupled_samplers(coupling, panel.behind, sampler)
    if sampler.device.on_torch and drawn_in_batches(options, first):
        members = simulate_together(list(zip(prices, samplers, strict=True)))
    else:
        members = (fit.simulate(own) for fit, own in zip(fits, samplers, strict=True))
    return JointSimulation(
        members=members,
        correlations={"volatility": volatility, "returns": returns.one_step},
        parameters={"shrinkage": returns.shrinkage, "shared_tails": shared_tails},
    )


def _of_prices(
    innovations: np.ndarray, weights: np.ndarray, distances: np.ndarray | None
) -> Dependence:
    same_step = estimate_dependence(innovations, weights, ONE_BAND, distances)
    return with_late_news(same_step, innovations, weights)


def _updated_for_hedges(
    returns: Dependence, innovations: np.ndarray, weights: np.ndarray
) -> Dependence:
    """A few weeks measure a high correlation well enough to follow it. A low one they do not."""
    if returns.late is not None:
        return returns
    recency = 1 + _RECENT * 0.5 ** (np.arange(len(weights))[::-1] / _RECENT_HALF_LIFE)
    recent = estimate_dependence(innovations, weights * recency, ONE_BAND, None).one_step
    usual = returns.one_step
    return replace(returns, bands=[nearest_valid(usual + usual**4 * (recent - usual))])


def _share_parameters(fits: list["auto.Fit"], near: np.ndarray, options: AutoOptions) -> None:
    """Give near twins nearly the same weights on the volatility's candidates."""
    table = pooled(np.array([fit.volatility.weights for fit in fits]).T, near)
    if not options.parameter_uncertainty:
        table = np.eye(len(table))[:, table.round(6).argmax(axis=0)]
    for fit, weights in zip(fits, table.T, strict=True):
        fit.volatility = replace(fit.volatility, weights=weights)


def _mean_correlation(matrix: np.ndarray) -> float:
    others = matrix[np.triu_indices(len(matrix), 1)]
    return float(others.mean().clip(0, 1)) if len(others) else 1.0
