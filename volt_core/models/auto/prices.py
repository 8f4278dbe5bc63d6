"""Forecast prices with `auto`: the paper's equation 4, on `auto`'s volatility.

    s[t] = s[t-1] + μ + r[t]

s is the log price, and r the return of `volatility`, with a `skew` and scaled by the `schedule`.
μ is the option `drift`, or else comes from the module of that name. The options `mean` and `theta`
act as in `volt.model`.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from volt_core.data.kinds import MODEL_SCALE
from volt_core.data.returns import Standardised
from volt_core.data.series import TimeSeries
from volt_core.models.auto.drift import Drift, fit_drift
from volt_core.models.auto.first_steps import balance_first_steps
from volt_core.models.auto.ranges import as_observations, log_ranges
from volt_core.models.auto.schedule import Schedule
from volt_core.models.auto.shocks import Shocks, draw
from volt_core.models.auto.skew import fit_skew
from volt_core.models.auto.thin_trading import Trading
from volt_core.models.auto.volatility import fit_volatility
from volt_core.models.volt.engines.interface import DataGp, Mean
from volt_core.models.volt.engines.linear.rollouts import roll_out
from volt_core.models.volt.feedback import feedback_warnings
from volt_core.models.volt.magpie import Magpie
from volt_core.options.auto import AutoOptions
from volt_core.result import Simulation
from volt_core.simulation.compiled import compiled
from volt_core.simulation.device import Array, Device
from volt_core.simulation.rollout import Rollout
from volt_core.simulation.sampling import Sampler
from volt_core.simulation.side_by_side import side_by_side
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
        per_step = self.drift.mean / self.year / data.unit
        shocks, normals = draw_shocks([self], [sampler])
        if self.adds_up:
            respond = partial(_add_up, shocks, per_step, device)
        else:
            # A close is a traded price, and the volatility is already on the returns' own scale.
            gp = DataGp.noiseless(data.values, data.times, self.mean, per_step)
            respond = partial(_feed_back, gp, shocks, self.theta, device)
        rollout = Rollout(respond, normals, data.origin, data.unit, self.transform, device)
        volatility_paths = sampler.by_path(shocks.volatility * data.unit)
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

    def known_scales(self, horizon: int) -> np.ndarray:
        """What events, breaks and the time of day multiply each future return by."""
        known = self.trading.catch_up(horizon)
        if self.schedule:
            known *= self.schedule.future_scales(self.volatility.central_variance(horizon) ** 0.5)
        return known


def draw_shocks(fits: Sequence[PriceFit], samplers: Sequence[Sampler]) -> tuple[Shocks, Array]:
    """The shocks and their normals, for one or more forecasts `side_by_side`.

    They are the volatility's, with what is known of each step and each path's own drift.
    """
    horizon, put = samplers[0].horizon, samplers[0].device.put
    known = np.array([fit.known_scales(horizon) for fit in fits])
    spreads = np.array([f.drift.spread_by_step(horizon, f.year) / f.data.unit for f in fits])
    terms, choices, members = [], [], []
    for i, (fit, own) in enumerate(zip(fits, samplers, strict=True)):
        terms.append(fit.volatility.terms(fit.skew))
        which = own.choose(fit.volatility.weights)[::2]
        if steps := fit.balanced_steps(own):
            own = balance_first_steps(own, terms[i], which, known[i, :steps], spreads[i, :steps])
        choices.append(which + i * len(fit.volatility.weights))
        members.append(own)
    sampler = side_by_side(members)
    shocks = draw(np.hstack(terms), np.repeat(choices, 2)[: sampler.n_paths], sampler)
    normals, arrays = sampler.normal(), (shocks.volatility, shocks.scale, shocks.z_mean)
    volatility, scale, z_mean = (array.reshape(horizon, len(fits), -1) for array in arrays)
    if (known != 1).any():
        by_step = put(known.T[..., None])
        volatility *= by_step
        scale *= by_step
    # Drawn last, so that one forecast's need of it changes no other's draws.
    if spreads.any():
        drifts = sampler.own_normal().reshape(len(fits), -1) * put(spreads.T[..., None])
        drifts /= scale
        z_mean += drifts
    return shocks, normals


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


def _feed_back(gp: DataGp, shocks: Shocks, theta: float, device: Device, normals: Array) -> Array:
    return roll_out(gp, shocks.scale, shocks.numerators(normals), theta, device)


def _add_up(shocks: Shocks, drift: float, device: Device, normals: Array) -> Array:
    if device.on_torch:
        return (shocks.numerators(normals) * shocks.scale + drift).cumsum(0)
    return _running_sum(shocks.scale, shocks.z_mean, shocks.z_std, normals, drift)


@compiled
def _running_sum(scale: Array, z_mean: Array, z_std: Array, normals: Array, drift: float) -> Array:
    moves, before = np.empty(scale.shape), np.zeros(len(z_std))
    for t in range(len(moves)):
        for i in range(len(before)):
            before[i] += scale[t, i] * (z_mean[t, i] + z_std[i] * normals[t, i]) + drift
            moves[t, i] = before[i]
    return moves
