"""One forecast of several series."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Unpack

import numpy as np

from volt_core.calendars import Calendar
from volt_core.data.faults import Screened, screen
from volt_core.data.kinds import Kind
from volt_core.data.named import Several, any_weather, listed, shared_kind
from volt_core.data.series import Parts
from volt_core.errors import FitError
from volt_core.forecasting import NOT_CONVERGED, check_draw, check_finite, check_simulation
from volt_core.joint.panel import (
    Panel,
    distances,
    prepare_panel,
    sound_panel,
)
from volt_core.joint.result import JointForecast, JointSimulation
from volt_core.options import (
    DEFAULT_MODEL,
    Model,
    check_joint_model,
    resolve_lookback,
    resolve_model,
)
from volt_core.result import Forecast, Simulation
from volt_core.simulation.device import Device, resolve_device
from volt_core.simulation.lead_in import without_lead_in
from volt_core.simulation.sampling import Sampler
from volt_core.simulation.workload import place


def forecast_joint(
    frame: Several,
    horizon: int = 100,
    model: Model = DEFAULT_MODEL,
    kind: Kind | None = None,
    n_paths: int = 1000,
    seed: int = 0,
    *,
    lookback: int | None = None,
    device: str | Device | None = None,
    **parts: Unpack[Parts],
) -> JointForecast:
    """Draw `n_paths` joint futures of the `horizon` steps after the frame's last observation.

    Args:
        frame: One column for each series, or a mapping of names to anything that `forecast`
            takes. The series may start and end at different times.
        model: `auto`, `volt` or `magpie`, with options as in `forecast`.
        lookback: How many of each series' latest observations to fit.
        parts: As in `forecast`. Each is one for all the series, or a mapping by name. With the
            `coordinates` of every series, correlation can fall with distance.

    Raises:
        VoltError: With the cause and the mend, and the name of any series at fault.
    """
    kind = shared_kind(frame, kind)
    options = resolve_model(model, kind)
    check_joint_model(options)
    horizon, n_paths, seed = check_draw(options, horizon, n_paths, seed)
    coordinates = parts.pop("coordinates", None)
    lookback = resolve_lookback(options, lookback, any_weather(frame, kind, parts))
    panel = prepare_panel(frame, kind, lookback, horizon, **parts)
    if coordinates is None and all(each.coordinates for each in panel.histories):
        coordinates = {each.name: each.coordinates for each in panel.histories}
    apart = None if coordinates is None else distances(coordinates, panel.names)
    first, count = panel.histories[0], len(panel.names)
    where = place(resolve_device(device), options, first, horizon * n_paths, count)
    sampler = Sampler.seeded(horizon, n_paths, seed, where)
    screened = [screen(history) for history in panel.histories]
    sound = sound_panel(panel, screened)
    joint: JointSimulation = options.simulator(joint=True)(sound, options, sampler, apart)
    parameters = {name: float(value) for name, value in joint.parameters.items()}
    check_finite(options, *joint.correlations.values(), np.array(list(parameters.values())))

    # Each series is contiguous in memory, laid out as a single forecast is.
    paths = np.empty((len(panel.names), horizon, n_paths)).T
    simulations: Iterator[Simulation] = iter(joint.members)
    members = []
    for series, found in enumerate(screened):
        try:
            own = without_lead_in(next(simulations), horizon, found)
            paths[..., series] = own.paths
            own = replace(own, paths=paths[..., series])
            checked = check_simulation(own, sound.histories[series], options)
        except FitError as error:
            raise FitError(f"Series {panel.names[series]!r}: {error}") from None
        members.append(
            Forecast(
                **vars(checked),
                model=options,
                history=found.carried,
                seed=seed,
                device=where.name,
                behind=panel.behind[series],
            )
        )
    converged = bool(joint.converged) and all(member.converged for member in members)
    return JointForecast(
        paths=paths,
        names=panel.names,
        members=members,
        correlations=joint.correlations,
        parameters=parameters,
        warnings=_panel_warnings(panel, placed=apart is not None)
        + _fault_warnings(panel, screened)
        + joint.warnings
        + (() if converged else (NOT_CONVERGED,)),
        converged=converged,
        model=options,
        seed=seed,
        device=where.name,
    )


def _fault_warnings(panel: Panel, screened: list[Screened]) -> tuple[str, ...]:
    pairs = zip(panel.names, screened, strict=True)
    return tuple(f"{name!r}: {said}" for name, found in pairs for said in found.warnings)[:10]


def _panel_warnings(panel: Panel, placed: bool) -> tuple[str, ...]:
    warnings = []
    calendars = {
        each.calendar.name for each in panel.histories if isinstance(each.calendar, Calendar)
    }
    if len(calendars) > 1:
        warnings.append(
            f"The series follow different calendars ({', '.join(sorted(calendars))}). A step is a "
            "time at which any is open, and a closed one is taken to move unobserved."
        )
    unplaced = [str(each.name) for each in panel.histories if not each.coordinates]
    if not placed and len(unplaced) < len(panel.names):
        warnings.append(
            f"Distances were not used, since there are no coordinates for {listed(unplaced)}. "
            "Send `coordinates`, or upload latitude and longitude with the series."
        )
    if late := [f"{name!r} by {n}" for name, n in zip(panel.names, panel.behind, strict=True) if n]:
        warnings.append(
            "Some series end before the forecast starts, so their paths also cross the steps "
            f"between and start out wider. Steps behind: {', '.join(late)}."
        )
    return tuple(warnings)
