"""Forecast prices with `auto`: the paper's equation 4, on `auto`'s volatility.

    s[t] = s[t-1] + μ + r[t]

s is the log price, and r the return of `volatility`, with a `skew` and scaled by the `schedule`.
μ is the option `drift`, or else comes from the module of that name. The options `mean` and `theta`
act as in `volt.model`.
"""

from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from volt_core.data.kinds import MODEL_SCALE
from volt_core.data.returns import Standardised
from volt_core.data.series import TimeSeries
from volt_core.models.auto.drift import Drift, fit_drift
from volt_core.models.auto.opening import with_balanced_opening
from volt_core.models.auto.ranges import as_observations, log_ranges
from volt_core.models.auto.schedule import Schedule
from volt_core.models.auto.skew import fit_skew
from volt_core.models.auto.thin_trading import Trading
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

# However steady a fund's accrual, its noise counts as this share of a step, squared.
_LEAST_SQUARE = 1e-8
_LEAST_ORDINARY = 0.05


class PriceFit:
    """`innovations` are the returns over their whole spread, at `steps`; NaN where none was seen.

    `volatility` is that of an ordinary step, free of events, breaks and the time of day.
    """

    def __init__(self, history: TimeSeries, options: AutoOptions) -> None:
        self.transform, self.year = MODEL_SCALE[history.kind], history.steps_per_year
        self.data = data = Standardised.of(history, self.transform)
        self.steps, self.trading = history.steps[1:], Trading.of(history)
        self.drift = _drift(history, data, options)
        returns = _surprises(data, self.drift.past / self.year / data.unit, self.trading.spans)

        ranges = log_ranges(history)
        self.schedule, even = None, returns
        if Schedule.applies_to(history):
            self.schedule = Schedule(history, np.abs(returns))
            # Events that fill nearly the whole history are its ordinary steps.
            if np.isfinite(returns / self.schedule.scales).mean() < _LEAST_ORDINARY:
                self.schedule = None
        if self.schedule:
            even = returns / self.schedule.scales
            ranges = None if ranges is None else self.schedule.even_ranges(ranges)
        observed = None if ranges is None else as_observations(ranges)
        self.volatility = fit = fit_volatility(
            even**2,
            np.sign(even) * (np.diff(data.values) != 0),
            data.elapsed,
            self.year,
            options,
            observed,
        )
        self.deviations = fit.fitted
        if self.schedule:
            self.schedule.learn_jumps(fit.predicted, fit.dof)
            self.deviations = fit.fitted * self.schedule.past_scales(fit.fitted)
        self.innovations = returns / self.deviations
        self.skew = 0.0
        if options.heavy_tails:
            self.skew = fit_skew(even / fit.predicted, fit.dof, fit.leverage, history.kind)
        self.mean: Mean = "linear"
        if options.mean and options.mean != "constant" and options.k:
            self.mean = Magpie(options.mean, options.k)
        self.theta = options.theta or 0.0

    def simulate(self, sampler: Sampler) -> Simulation:
        data, device, drift = self.data, sampler.device, self.drift
        per_step = drift.mean / self.year / data.unit
        # A close is a traded price, and the volatility is already on the returns' own scale.
        gp = DataGp.noiseless(data.values, data.times, self.mean, per_step)
        sampler = with_balanced_opening(sampler, self.volatility, self.skew)
        shocks = self._draw(sampler)
        respond = partial(_respond, gp, shocks, self.theta, device)
        rollout = Rollout(respond, sampler.normal(), data.origin, data.unit, self.transform, device)
        own = {"annual_drift": drift.mean, "annual_drift_spread": drift.spread, "skew": self.skew}
        jumps = self.schedule.parameters if self.schedule else {}
        warnings = feedback_warnings(self.mean, sampler.horizon, self.theta)
        return Simulation(
            paths=rollout.paths(),
            log_density=rollout.log_density,
            parameters=self.volatility.parameters(data.unit) | own | jumps,
            volatility=np.concatenate([self.deviations[:1], self.deviations]) * data.unit,
            volatility_paths=sampler.by_path(shocks.volatility * data.unit),
            warnings=warnings + self.trading.warnings,
        )

    def _draw(self, sampler: Sampler) -> Shocks:
        """The volatility's shocks, with what is known of each step and each path's own drift."""
        horizon, put = sampler.horizon, sampler.device.put
        shocks = self.volatility.draw(sampler, self.skew)
        volatility, scale, z_mean = shocks.volatility, shocks.scale, shocks.z_mean
        known = self.trading.catch_up(horizon)
        if self.schedule:
            known *= self.schedule.future_scales(self.volatility.central_variance(horizon) ** 0.5)
        if (known != 1).any():
            volatility *= put(known[:, None])
            scale *= put(known[:, None])
        if self.drift.spread or self.drift.wander:
            spreads = self.drift.spread_by_step(horizon, self.year) / self.data.unit
            z_mean += sampler.own_normal() * put(spreads[:, None]) / scale
        return shocks


def _drift(history: TimeSeries, data: Standardised, options: AutoOptions) -> Drift:
    moves, years = data.unit * np.diff(data.values), data.elapsed / history.steps_per_year
    drift = fit_drift(moves, years, history.kind)
    if options.drift is not None:
        drift = Drift(options.drift, drift.spread if history.kind == "fx" else 0.0)
    return drift if options.parameter_uncertainty else replace(drift, spread=0.0, wander=0.0)


def _surprises(data: Standardised, drift: np.ndarray | float, spans: np.ndarray) -> np.ndarray:
    """Returns per step, less their drift. One of zero is as large as rounding can hide."""
    moves = np.diff(data.values)
    surprises = moves - drift * spans
    squared = np.where(moves == 0, data.squared_returns * data.elapsed, surprises**2)
    return np.copysign(np.sqrt(np.maximum(squared, _LEAST_SQUARE) / spans), surprises)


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
