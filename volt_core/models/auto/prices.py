"""Forecast prices with `auto`: the paper's equation 4, on `auto`'s volatility.

    s[t] = s[t-1] + μ + r[t]

s is the log price and r the return of `volatility`. The drift μ is the option `drift` or else
`DRIFT_PRIOR`, per step; for FX each path may draw its own. The options `mean` and `theta` act as
in `volt.model`.
"""

import math
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from volt_core.data.diagnostics import stale_returns
from volt_core.data.kinds import MODEL_SCALE
from volt_core.data.returns import Standardised
from volt_core.data.series import TimeSeries
from volt_core.models.auto.volatility import Shocks, fit_volatility
from volt_core.models.volt.engines.interface import DataGp, Mean
from volt_core.models.volt.engines.linear.rollouts import roll_out
from volt_core.models.volt.feedback import feedback_warnings
from volt_core.models.volt.magpie import Magpie
from volt_core.options.auto import AutoOptions
from volt_core.result import Simulation
from volt_core.simulation.device import Array, Device
from volt_core.simulation.rollout import Rollout
from volt_core.simulation.sampling import Sampler

# Annual standard deviations a year. A prior, never fitted: see docs/auto.md.
DRIFT_PRIOR = {"stock": 0.35, "fx": 0.0}
# No one bad value may set the drift: a squared return counts as at most this many usual ones.
_OUTLIER = 100.0


class PriceFit:
    """`innovations` are the returns over their volatility, at `steps`; NaN in a halt."""

    def __init__(self, history: TimeSeries, options: AutoOptions) -> None:
        self.transform, self.year = MODEL_SCALE[history.kind], history.steps_per_year
        self.data = data = Standardised.of(history, self.transform)
        squared, signs = data.squared_returns, np.sign(np.diff(data.values))
        if history.kind == "stock":
            # A halt hides a stock's volatility, where a peg really removes a currency's.
            squared = np.where(stale_returns(history.values), np.nan, squared)
        self.volatility = fit_volatility(squared, signs, data.elapsed, self.year, options)
        self.steps = history.steps[1:]
        self.innovations = signs * np.sqrt(squared) / self.volatility.fitted

        winsorised = np.minimum(squared, _OUTLIER * self.volatility.fitted.mean() ** 2)
        annual_deviation = data.unit * math.sqrt(self.year * np.nanmean(winsorised))
        prior = DRIFT_PRIOR[history.kind] * annual_deviation
        self.drift = prior if options.drift is None else options.drift
        self.drift_spread = 0.0
        if history.kind == "fx" and options.parameter_uncertainty:
            self.drift_spread = _drift_beyond_chance(data, self.year, annual_deviation)
        self.mean: Mean = "linear"
        if options.mean and options.mean != "constant" and options.k:
            self.mean = Magpie(options.mean, options.k)
        self.theta = options.theta or 0.0

    def simulate(self, sampler: Sampler) -> Simulation:
        data, device, fitted = self.data, sampler.device, self.volatility.fitted
        per_step = 1 / self.year / data.unit
        # A close is a traded price, and the volatility is already on the returns' own scale.
        gp = DataGp.noiseless(data.values, data.times, self.mean, self.drift * per_step)
        shocks = self.volatility.draw(sampler)
        if self.drift_spread:
            own_drifts = sampler.own_normal() * (self.drift_spread * per_step)
            shocks = replace(shocks, z_mean=shocks.z_mean + own_drifts / shocks.scale)
        respond = partial(_respond, gp, shocks, self.theta, device)
        rollout = Rollout(respond, sampler.normal(), data.origin, data.unit, self.transform, device)
        drifts = {"annual_drift": self.drift, "annual_drift_spread": self.drift_spread}
        return Simulation(
            paths=rollout.paths(),
            log_density=rollout.log_density,
            parameters=self.volatility.parameters(data.unit) | drifts,
            volatility=np.concatenate([fitted[:1], fitted]) * data.unit,
            volatility_paths=sampler.by_path(shocks.volatility * data.unit),
            warnings=feedback_warnings(self.mean, sampler.horizon, self.theta),
        )


def _drift_beyond_chance(data: Standardised, year: float, annual_deviation: float) -> float:
    """How far the past annual drift is beyond chance: 0 for five floating rates in six.

    A crawling peg may go on, stop or turn, so this widens the bands and does not move them.
    """
    years = data.elapsed.sum() / year
    past = data.unit * data.values[0] / years
    return math.sqrt(max(past**2 - 2 * annual_deviation**2 / years, 0))


def _respond(gp: DataGp, shocks: Shocks, theta: float, device: Device, normals: Array) -> Array:
    numerators = shocks.numerators(normals)
    if theta or isinstance(gp.mean, Magpie):
        return roll_out(gp, shocks.scale, numerators, theta, device)
    # Nothing feeds back, so the rollout is a running sum. `cumsum` is slow along this axis.
    moves = numerators * shocks.scale
    moves += gp.drift
    for before, now in pairwise(moves):
        now += before
    return moves
