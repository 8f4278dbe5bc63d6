"""One forecast of several series."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from importlib import import_module

import numpy as np
import pandas as pd

from volt_core.data.kinds import Kind
from volt_core.data.series import TimeSeries
from volt_core.errors import FitError
from volt_core.forecasting import NOT_CONVERGED, check_draw, check_finite, check_simulation
from volt_core.joint.panel import (
    JOINT_MODELS,
    Panel,
    Place,
    check_joint_model,
    distances,
    prepare_panel,
)
from volt_core.joint.result import JointForecast, JointSimulation
from volt_core.options import DEFAULT_MODEL, Model, resolve_lookback, resolve_model
from volt_core.result import Forecast, Simulation
from volt_core.simulation.device import resolve_device
from volt_core.simulation.sampling import Sampler


def forecast_joint(
    frame: pd.DataFrame,
    horizon: int = 100,
    model: Model = DEFAULT_MODEL,
    kind: Kind = "stock",
    n_paths: int = 1000,
    seed: int = 0,
    *,
    lookback: int | None = None,
    device: str | None = None,
    coordinates: Mapping[str, Place] | None = None,
) -> JointForecast:
    """Draw `n_paths` joint futures of the `horizon` steps after the frame's last observation.

    Args:
        frame: One column for each series. A NaN is a missing observation, so the series may start
            and end at different times.
        model: `auto`, `volt` or `magpie`, with options as in `forecast`.
        lookback: How many of each series' latest observations to fit.
        coordinates: Each name's (latitude, longitude) in degrees, so that correlation can fall
            with distance.

    Raises:
        VoltError: With the cause and the mend, and the name of any series at fault.
    """
    options = resolve_model(model, kind)
    check_joint_model(options)
    horizon, n_paths, seed = check_draw(options, horizon, n_paths, seed)
    panel = prepare_panel(frame, kind, resolve_lookback(options, lookback))
    apart = None if coordinates is None else distances(coordinates, panel.names)
    where = resolve_device(device)
    sampler = Sampler.seeded(horizon, n_paths, seed, where)
    simulate = import_module(f"{__package__}.{JOINT_MODELS[options.name]}").simulate
    joint: JointSimulation = simulate(panel, options, sampler, apart)
    parameters = {name: float(value) for name, value in joint.parameters.items()}
    check_finite(options, *joint.correlations.values(), np.array(list(parameters.values())))

    # Each series is contiguous in memory, laid out as a single forecast is.
    paths = np.empty((len(panel.names), horizon, n_paths)).T
    simulations: Iterator[Simulation] = iter(joint.members)
    members = []
    for series, history in enumerate(panel.histories):
        try:
            moved = _move_into(paths[..., series], next(simulations), history)
            checked = check_simulation(moved, history, options)
        except FitError as error:
            raise FitError(f"Series {panel.names[series]!r}: {error}") from None
        members.append(
            Forecast(**vars(checked), model=options, history=history, seed=seed, device=where.name)
        )
    converged = bool(joint.converged) and all(member.converged for member in members)
    return JointForecast(
        paths=paths,
        names=panel.names,
        members=members,
        correlations=joint.correlations,
        parameters=parameters,
        warnings=joint.warnings + _late_warnings(panel) + (() if converged else (NOT_CONVERGED,)),
        converged=converged,
        model=options,
        seed=seed,
        device=where.name,
    )


def _move_into(paths: np.ndarray, simulation: Simulation, history: TimeSeries) -> Simulation:
    """The simulation without its lead-in, holding `paths` in place of its own."""
    lead_in = simulation.paths.shape[1] - paths.shape[1]
    paths[:] = simulation.paths[:, lead_in:]
    if not lead_in:
        return replace(simulation, paths=paths)
    volatility, filler = simulation.volatility_paths, np.full(lead_in, history.values[-1])
    return replace(
        simulation,
        paths=paths,
        log_density=partial(_density_after, simulation.log_density, filler),
        volatility_paths=None if volatility is None else volatility[:, lead_in:],
    )


def _density_after(
    log_density: Callable[[np.ndarray], np.ndarray], filler: np.ndarray, values: np.ndarray
) -> np.ndarray:
    return log_density(np.concatenate([filler, values]))[len(filler) :]


def _late_warnings(panel: Panel) -> tuple[str, ...]:
    late = [f"{name!r} by {n}" for name, n in zip(panel.names, panel.behind, strict=True) if n]
    if not late:
        return ()
    return (
        "Some series end before the forecast starts, so their paths also cross the steps between "
        f"and start out wider. Steps behind: {', '.join(late)}.",
    )
