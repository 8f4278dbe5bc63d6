"""Forecast prices with `auto`: the paper's equation 4, on `auto`'s volatility.

    s[t] = s[t-1] + μ + r[t]

s is the log price, and r the return of `volatility`, with a `skew` and scaled by the `schedule`.
μ is the option `drift`, or else comes from the module of that name. The options `mean` and `theta`
act as in `volt.model`.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from volt_core.data.kinds import MODEL_SCALE
from volt_core.data.returns import Standardised
from volt_core.data.series import TimeSeries
from volt_core.models.auto.drift import Drift, fit_drift
from volt_core.models.auto.price_returns import Outlook, Returns
from volt_core.models.auto.ranges import as_observations, log_ranges
from volt_core.models.auto.schedule import Schedule
from volt_core.models.auto.skew import fit_skew
from volt_core.models.auto.thin_trading import Trading
from volt_core.models.auto.volatility import fit_volatility
from volt_core.models.volt.engines.interface import DataGp, Mean
from volt_core.models.volt.engines.linear.rollouts import roll_out
from volt_core.models.volt.feedback import feedback_warnings
from volt_core.models.volt.magpie import Magpie
from volt_core.options.auto import AutoOptions
from volt_core.result import Simulation
from volt_core.simulation.device import Array
from volt_core.simulation.rollout import Rollout
from volt_core.simulation.sampling import Sampler
from volt_core.simulation.stages import BALANCED_STEPS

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
        data, device = self.data, sampler.device
        returns = Returns.drawn([self.outlook(sampler)], [sampler])
        respond = returns.add_up if self.adds_up else partial(self._feed_back, returns)
        rollout = Rollout(respond, returns.normals, data.origin, data.unit, self.transform, device)
        volatility_paths = sampler.by_path(returns.shocks.volatility)
        volatility_paths *= data.unit
        return self.simulation(sampler, rollout.paths(), volatility_paths, rollout.log_density)

    def simulation(
        self,
        sampler: Sampler,
        paths: np.ndarray,
        volatility_paths: np.ndarray,
        log_density: Callable[[np.ndarray], np.ndarray],
    ) -> Simulation:
        """What was drawn, with what was fitted."""
        data, drift = self.data, self.drift
        own = {"annual_drift": drift.mean, "annual_drift_spread": drift.spread, "skew": self.skew}
        if steps := self.balanced_steps(sampler):
            own["balanced_steps"] = steps
        jumps = self.schedule.parameters if self.schedule else {}
        warnings = feedback_warnings(self.mean, paths.shape[1], self.theta)
        return Simulation(
            paths=paths,
            log_density=log_density,
            parameters=self.volatility.parameters(data.unit) | own | jumps,
            volatility=np.concatenate([self.deviations[:1], self.deviations]) * data.unit,
            volatility_paths=volatility_paths,
            warnings=warnings + self.trading.warnings,
        )

    @property
    def adds_up(self) -> bool:
        """Whether a path is the running sum of its returns: nothing feeds back."""
        return not (self.theta or isinstance(self.mean, Magpie))

    def balanced_steps(self, sampler: Sampler) -> int:
        return min(sampler.horizon, BALANCED_STEPS if self.adds_up else 1) * sampler.balance

    @property
    def step_drift(self) -> float:
        return self.drift.mean / self.year / self.data.unit

    def outlook(self, sampler: Sampler) -> Outlook:
        horizon = sampler.horizon
        known = self.trading.catch_up(horizon)
        if self.schedule:
            known *= self.schedule.future_scales(self.volatility.central_variance(horizon) ** 0.5)
        return Outlook(
            terms=self.volatility.terms(self.skew),
            weights=self.volatility.weights,
            known=known,
            drift=self.step_drift,
            spreads=self.drift.spread_by_step(horizon, self.year) / self.data.unit,
            balanced_steps=self.balanced_steps(sampler),
        )

    def _feed_back(self, returns: Returns, normals: Array) -> Array:
        # A close is a traded price, and the volatility is already on the returns' own scale.
        gp = DataGp.noiseless(self.data.values, self.data.times, self.mean, self.step_drift)
        scale = returns.shocks.scale
        numerators = returns.shocks.numerators(normals) + returns.own_drifts() / scale
        return roll_out(gp, scale, numerators, self.theta, returns.device)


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
