"""Forecast wind and generic series with `auto`: a sum of mean-reverting parts.

    s[t] = Σ_j Z[t, j] x_j[t],  x_j[t+1] = φ_j x_j[t] + N(0, v_j (1 - φ_j²))

s is the series (wind on its `Power` scale) less any stated drift, the profile of its `Seasons` and
`Inertia`. Part j of `components` has loading Z, persistence φ and variance v. A path's next s is
its Kalman prediction plus √F r, where F is that prediction's variance and r the return of
`volatility`.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from volt_core.data.diagnostics import lone_outliers
from volt_core.data.returns import Standardised
from volt_core.data.series import TimeSeries
from volt_core.data.transforms import Identity, Transform
from volt_core.models.auto.components import Component, choose_components
from volt_core.models.auto.effects import Effect, covariate_effects
from volt_core.models.auto.inertia import Inertia, unsmoothed
from volt_core.models.auto.reverting_gp import fit_data_gp, squared_innovations
from volt_core.models.auto.seasons import fit_seasons
from volt_core.models.auto.shocks import Shocks
from volt_core.models.auto.volatility import fit_volatility
from volt_core.models.auto.wind_scale import Power, towards_climatology
from volt_core.options.auto import AutoOptions
from volt_core.result import Simulation
from volt_core.simulation.device import Array, Device
from volt_core.simulation.rollout import Rollout
from volt_core.simulation.sampling import Sampler
from volt_core.simulation.scans import affine_map


class LevelFit:
    """`innovations` are the one-step errors over their standard deviation, at `steps`."""

    def __init__(self, history: TimeSeries, options: AutoOptions, horizon: int) -> None:
        self.options, self.all_steps = options, history.steps
        history, self.warnings = _without_outliers(history)
        self.history = history
        self.scale = Power.of(history.values) if history.kind == "wind" else Identity()
        self.steps = history.steps
        n, year = len(history), history.steps_per_year
        steps = np.concatenate([history.steps - history.steps[-1], np.arange(1, horizon + 1)])

        data = Standardised.of(history, self.scale)
        stated = (options.drift or 0.0) / year / data.unit * steps
        effects, doubts = covariate_effects(history, horizon)
        columns = np.hstack([np.empty((len(steps), 0)), *(each.columns for each in effects)])
        self.seasons = seasons = fit_seasons(
            history, options, steps, data.values - stated[:n], columns
        )
        self.period, self.warnings = seasons.period, self.warnings + doubts
        self.seasonal = seasons.parameters(data.unit)
        stated = stated + seasons.profile
        moves = data.values - stated[:n]
        size = max(moves.std(), 1e-3)
        values = (moves - moves.mean()) / size
        self.origin, self.unit = data.origin + data.unit * moves.mean(), data.unit * size
        floor = values.min() if options.calm and history.values.min() == 0 else -math.inf

        self.components = self._components(steps, values, size, effects)
        fit = partial(
            fit_data_gp,
            steps,
            seasons.clock,
            self.period,
            options.parameter_uncertainty,
            overlapping=bool(seasons.periods),
        )
        self.model, self.converged = fit(self.components, values, floor)
        self.inertia = Inertia()
        while options.inertia and (a := self.inertia.autocorrelation(self.model, values, floor)):
            self.inertia, values = self.inertia.invert(a, values, history.elapsed)
            floor = -math.inf
            self.components = [
                replace(c, loadings=unsmoothed(a, c.loadings, np.diff(steps))) if c.immediate else c
                for c in self.components
            ]
            self.model, self.converged = fit(self.components, values, floor)

        ahead = self.model.filter(np.append(values, np.full(horizon, np.nan)), floor)
        # Gains do not depend on what is observed, so any uncensored future gives them.
        self.along = self.model.filter(
            np.append(values, np.full(horizon, np.nanmax(values))), floor
        )
        self.last_state, self.spreads = ahead.state, np.sqrt(ahead.variance[n:]) / np.nanstd(values)
        self.widening = seasons.widening(ahead.variance[n:], n)
        self.expected = self.inertia.smooth(ahead.mean[n:]) + stated[n:] / size

        least = data.squared_returns.min() / size**2
        squared, signs = squared_innovations(self.along, values > floor, least)
        self.volatility = fit_volatility(squared, signs, self.model.elapsed[:n], year, options)
        errors = self.along.slope[:n] * np.sqrt(self.along.variance[:n])
        self.innovations = errors / self.volatility.fitted

    def _components(
        self, steps: np.ndarray, values: np.ndarray, size: float, effects: list[Effect]
    ) -> list[Component]:
        history, seasons = self.history, self.seasons
        step_variance, slopes = size**-2, seasons.slopes / size
        if seasons.periods:
            step_variance = max(np.mean(np.diff(values) ** 2 / history.elapsed), 1e-6)
        components = choose_components(
            history, self.options, steps, step_variance, seasons.unproven, seasons.clock
        )
        components += seasons.components(values, step_variance)
        for effect in effects:
            own, slopes = np.split(slopes, [effect.columns.shape[1]])
            components += effect.components(own, seasons, len(history))
        return components

    def simulate(self, sampler: Sampler) -> Simulation:
        n, device, along = len(self.history), sampler.device, self.along
        shocks, deviations = self.volatility.draw(sampler), np.sqrt(along.variance)
        respond = _Response(
            self.expected[:, None],
            self.widening[:, None],
            device.put(deviations[n:, None]),
            self.model.loadings[n:],
            (along.cov_xy[n:] / along.variance[n:, None])[:, :, None],
            self.model.persistence[:, None],
            self.inertia,
            shocks,
            device,
        )
        transform = self._transform(device)
        rollout = Rollout(respond, sampler.normal(), self.origin, self.unit, transform, device)
        # The first predictions are wide for want of data, which is not volatility.
        unit = self.unit * self.inertia.first_response
        settled = unit * np.minimum(deviations[:n], deviations[n // 2 :].max())
        return Simulation(
            paths=rollout.paths(),
            log_density=rollout.log_density,
            parameters=self.volatility.parameters(np.median(settled)) | self._parameters(),
            volatility=np.interp(self.all_steps, self.steps, self.volatility.fitted * settled),
            volatility_paths=sampler.by_path(shocks.volatility * respond.deviations * unit),
            converged=self.converged,
            warnings=self.warnings,
        )

    def _transform(self, device: Device) -> Transform:
        if not (isinstance(self.scale, Power) and self.period and self.options.climatology):
            return self.scale
        centres = self.origin + self.unit * self.expected
        spreads = self.unit * self.spreads
        return towards_climatology(self.scale, self.history, self.period, centres, spreads, device)

    def _parameters(self) -> dict[str, float]:
        """Each part's standard deviation; for a random walk, that of one step."""
        stated = {
            "period": self.period,
            "inertia": 1 - self.inertia.first_response,
            "annual_drift": self.options.drift,
        }
        found = {name: value for name, value in stated.items() if value is not None}
        years = (self.steps[-1] - self.steps[0]) / self.history.steps_per_year
        for number, component in enumerate(self.components):
            spread = self.unit * math.sqrt(self.model.variances[number])
            if component.name == "trend":
                (rise,) = self.last_state[self.model.group == number]
                found["annual_drift"] = self.unit * rise / years
            elif component.name == "walk" or component.name.endswith("_drift"):
                found[f"{component.name}_step"] = spread * math.sqrt(1 - component.persistence**2)
            elif component.name != "mean" and not component.name.endswith("_error"):
                found[f"{component.name}_spread"] = spread
        return found | self.seasonal


def _without_outliers(history: TimeSeries) -> tuple[TimeSeries, tuple[str, ...]]:
    """The data GP is Gaussian, so one outlier would set all its variances."""
    outliers = lone_outliers(history.values)
    # One gust in a calm is all the variation there is, so it stays.
    if not outliers.any() or np.ptp(history.values[~outliers]) == 0:
        return history, ()
    last = int(np.flatnonzero(outliers)[-1])
    return history.select(~outliers), (
        f"Lone values far outside the rest were left out of the fit: {outliers.sum()} in all, the "
        f"latest {history.values[last]:g} at {history.place(last)}. The bands allow for no more.",
    )


@dataclass(frozen=True)
class _Response:
    """The paper's rollout: draw a step, then condition each path's state on it."""

    expected: np.ndarray
    widening: np.ndarray
    deviations: Array
    loadings: np.ndarray
    gains: np.ndarray
    persistence: np.ndarray
    inertia: Inertia
    shocks: Shocks
    device: Device

    def __call__(self, normals: Array) -> Array:
        moves = self.deviations * self.shocks.scale * self.shocks.numerators(normals)
        return affine_map(self._carry, moves, self.device)

    def _carry(self, moves: np.ndarray) -> np.ndarray:
        state = np.zeros((len(self.persistence), moves.shape[1]))
        for t in range(len(moves)):
            carried = self.loadings[t] @ state
            state += self.gains[t] * moves[t]
            state *= self.persistence
            moves[t] += carried
        return self.inertia.smooth_from_zero(moves) * self.widening + self.expected
