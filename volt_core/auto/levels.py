"""`auto` for wind and generic series: a mean-reverting data GP, on `auto`'s volatility."""

import math
from dataclasses import dataclass, replace

import numpy as np

from volt_core.auto.components import Component, choose_components, cycle_period, waves
from volt_core.auto.state_space import Filtered, StateSpace
from volt_core.auto.variance_fit import fit_variances
from volt_core.auto.volatility import Shocks, fit_volatility
from volt_core.auto.wind_scale import Power, towards_climatology
from volt_core.device import Array, Device
from volt_core.history import History
from volt_core.oddities import lone_outliers
from volt_core.options.auto import AutoOptions
from volt_core.result import Simulation
from volt_core.returns import Standardised
from volt_core.rollout import Rollout
from volt_core.sampling import Sampler
from volt_core.transforms import Identity, Transform

# The cycle in spread is shrunk as if this many cycles with none had been seen.
SPREAD_PRIOR_CYCLES = 5.0


def simulate_levels(history: History, options: AutoOptions, sampler: Sampler) -> Simulation:
    """The data GP is Gaussian, so one wild value would set all its variances: it is left out."""
    wild = lone_outliers(history.values)
    if not wild.any():
        return _simulate(history, options, sampler)
    result, last = _simulate(history.select(~wild), options, sampler), int(np.flatnonzero(wild)[-1])
    assert result.volatility is not None
    warning = (
        f"Lone values far outside the rest were left out of the fit: {wild.sum()} in all, the "
        f"latest {history.values[last]:g} at {history.place(last)}. The bands allow for no more."
    )
    volatility = np.interp(history.steps, history.steps[~wild], result.volatility)
    return replace(result, volatility=volatility, warnings=(warning,))


def _simulate(history: History, options: AutoOptions, sampler: Sampler) -> Simulation:
    n, device = len(history), sampler.device
    scale = Power.of(history.values) if history.kind == "wind" else Identity()
    steps = np.concatenate([history.steps - history.steps[-1], np.arange(1, sampler.horizon + 1)])
    data = Standardised.of(history, scale)
    stated = (options.drift or 0.0) / history.steps_per_year / data.unit * steps
    moves = data.values - stated[:n]
    size = max(moves.std(), 1e-3)
    values = (moves - moves.mean()) / size
    origin, unit = data.origin + data.unit * moves.mean(), data.unit * size
    floor = values.min() if options.calm and history.values.min() == 0 else -math.inf

    period = cycle_period(history, options)
    components = choose_components(history, options, steps, size**-2, period)
    model, converged = _fit(components, steps, values, floor, period, options.parameter_uncertainty)
    ahead = model.filter(np.concatenate([values, np.full(sampler.horizon, np.nan)]), floor)
    # Gains do not depend on what is observed, so any uncensored future gives them.
    along = model.filter(np.concatenate([values, np.full(sampler.horizon, values.max())]), floor)
    expected = ahead.mean[n:] + stated[n:] / size

    squared, signs = _innovations(along, values > floor, data.squared_returns.min() / size**2)
    fit = fit_volatility(
        squared, signs, np.diff(steps[:n], prepend=steps[0] - 1.0), history.steps_per_year, options
    )
    shocks, deviations = fit.draw(sampler), np.sqrt(along.variance)
    respond = _Response(
        device.put(expected[:, None]),
        device.put(deviations[n:, None]),
        device.put(model.loadings[n:]),
        device.put((along.coupling / along.variance[:, None])[n:, :, None]),
        device.put(model.keep[:, None]),
        shocks,
        device,
    )
    transform: Transform = scale
    if isinstance(scale, Power) and period and options.climatology:
        centres, spreads = origin + unit * expected, unit * np.sqrt(ahead.variance[n:])
        transform = towards_climatology(
            scale, history.values, steps[:n], period, centres, spreads, device
        )
    rollout = Rollout(respond, sampler.normal(), origin, unit, transform, device)

    parameters = fit.parameters(unit * np.median(deviations[:n]))
    parameters |= _parameters(components, model, ahead, unit, -steps[0] / history.steps_per_year)
    if options.drift is not None:
        parameters["annual_drift"] = options.drift
    if period:
        parameters["period"] = period
    return Simulation(
        paths=rollout.paths(),
        log_density=rollout.log_density,
        parameters=parameters,
        # The first predictions are wide for want of data, which is not volatility.
        volatility=unit * fit.fitted * np.minimum(deviations[:n], deviations[n // 2 :].max()),
        volatility_paths=sampler.by_path(shocks.volatility * respond.deviations * unit),
        converged=converged,
    )


def _fit(
    components: list[Component],
    steps: np.ndarray,
    values: np.ndarray,
    floor: float,
    period: float | None,
    uncertain: bool,
) -> tuple[StateSpace, bool]:
    group = np.repeat(np.arange(len(components)), [c.loadings.shape[1] for c in components])
    medians, widths = np.array([(c.median, c.width) for c in components]).T
    model = StateSpace(
        loadings=np.hstack([c.loadings for c in components]),
        keep=np.array([c.keep for c in components])[group],
        group=group,
        variances=medians.copy(),
        elapsed=np.diff(steps, prepend=steps[0] - 1.0),
    )
    if period:
        model, _ = fit_variances(model, values, floor, medians, widths, max_steps=2)
        squared, _ = _innovations(model.filter(values, floor), values > floor, 1e-12)
        follows = np.array([c.follows_spread for c in components])[group]
        spread = _cycle_in_spread(np.sqrt(squared), steps, period)
        model = replace(model, loadings=model.loadings * np.where(follows, spread[:, None], 1.0))
    return fit_variances(model, values, floor, medians, widths, uncertain=uncertain)


def _innovations(
    filtered: Filtered, measured: np.ndarray, least: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each observation's squared standardised surprise, or for a calm its expectation; its sign."""
    n = len(measured)
    slope, variance = filtered.slope[:n], filtered.variance[:n]
    squared = slope**2 * variance + np.where(measured, 0, 1 - filtered.curvature[:n] * variance)
    return np.maximum(squared, np.minimum(least / variance, 0.01)), np.sign(slope)


def _cycle_in_spread(sizes: np.ndarray, steps: np.ndarray, period: float) -> np.ndarray:
    harmonics = (1, 2) if period > 4 else (1,)
    design = np.hstack([waves(steps, period, harmonic) for harmonic in harmonics])
    seen, sizes = design[: len(sizes)], np.minimum(sizes, 4)
    ridge = np.diag(np.repeat(harmonics, 2)) * SPREAD_PRIOR_CYCLES * period / 2
    return np.exp(
        design @ np.linalg.solve(seen.T @ seen + ridge, seen.T @ (sizes / sizes.mean() - 1))
    )


def _parameters(
    components: list[Component], model: StateSpace, filtered: Filtered, unit: float, years: float
) -> dict[str, float]:
    """Each part's standard deviation; for a random walk, that of one step."""
    found = {}
    for number, (component, variance) in enumerate(zip(components, model.variances, strict=True)):
        if component.name == "trend":
            found["annual_drift"] = unit * filtered.state[model.group == number][0] / years
        elif component.name == "walk":
            found["walk_step"] = unit * math.sqrt(variance * (1 - component.keep**2))
        elif component.name != "mean":
            found[f"{component.name}_spread"] = unit * math.sqrt(variance)
    return found


@dataclass(frozen=True)
class _Response:
    """The paper's rollout: draw a step, then condition each path's state on it."""

    expected: Array
    deviations: Array
    loadings: Array
    gains: Array
    keep: Array
    shocks: Shocks
    device: Device

    def __call__(self, normals: Array) -> Array:
        moves = self.deviations * self.shocks.scale * self.shocks.numerators(normals)
        state = self.device.put(np.zeros((len(self.keep), moves.shape[1])))
        for t in range(len(moves)):
            carried = self.loadings[t] @ state
            state += self.gains[t] * moves[t]
            state *= self.keep
            moves[t] += carried
        return moves + self.expected
