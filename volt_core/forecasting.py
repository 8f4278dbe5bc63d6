"""One forecast of one series."""

from dataclasses import replace
from functools import partial
from typing import Unpack, cast

import numpy as np
import pandas as pd

from volt_core.calendars import Calendar
from volt_core.calendars.doubts import unpublished_holidays
from volt_core.data.coercion import as_count
from volt_core.data.diagnostics import check_bands, history_warnings
from volt_core.data.faults import screen
from volt_core.data.kinds import PRICE_KINDS, Kind
from volt_core.data.series import Data, Parts, TimeSeries
from volt_core.errors import FitError
from volt_core.options import (
    DEFAULT_MODEL,
    Model,
    ModelOptions,
    check_horizon,
    resolve_lookback,
    resolve_model,
    unused_inputs,
)
from volt_core.result import Forecast, Simulation
from volt_core.simulation.bounds import within_bounds
from volt_core.simulation.ceiling import price_ceiling
from volt_core.simulation.density import checked_log_density
from volt_core.simulation.device import CPU, Device, resolve_device
from volt_core.simulation.lead_in import without_lead_in
from volt_core.simulation.sampling import Sampler
from volt_core.simulation.sorting import ranked_prices
from volt_core.simulation.workload import out_of_memory, place

NOT_CONVERGED = "The fit did not converge, so treat these bands with care."


def forecast(
    series: Data,
    horizon: int = 100,
    model: Model = DEFAULT_MODEL,
    kind: Kind | None = None,
    n_paths: int = 1000,
    seed: int = 0,
    *,
    lookback: int | None = None,
    device: str | None = None,
    **parts: Unpack[Parts],
) -> Forecast:
    """Draw `n_paths` futures of the `horizon` steps after the last observation.

    Args:
        series: A TimeSeries, a Series with a DatetimeIndex, a 1-D array, or a DataFrame of one
            column or of bars. Where a value is missing, time passes and nothing is seen.
        model: A name, or a name with options such as `{"name": "magpie", "k": 300}`.
        kind: `stock` (the default), `fx`, `wind`, `power` or `generic`. A TimeSeries has its own.
        seed: One seed gives one result. No global random state is read or changed.
        lookback: How many of the latest observations to fit. Each model has its own default.
        device: `auto`, `cpu` or `cuda[:N]`. The default is VOLT_DEVICE.
        parts: `calendar`, `events`, `covariates` or any other part of a TimeSeries.

    Raises:
        VoltError: With the cause and the mend.
    """
    series = TimeSeries.of(series, kind, **parts)
    options = resolve_model(model, series.kind)
    horizon, n_paths, seed = check_draw(options, horizon, n_paths, seed)
    history = series.fitted(resolve_lookback(options, lookback, series.weather_driven))
    where = place(resolve_device(device), options, history, horizon * n_paths)
    try:
        return forecast_history(history, horizon, options, n_paths, seed, where)
    except RuntimeError as error:
        if not (where.optional and out_of_memory(error)):
            raise
    return forecast_history(history, horizon, options, n_paths, seed, CPU)


def check_draw(
    options: ModelOptions, horizon: int, n_paths: int, seed: int
) -> tuple[int, int, int]:
    horizon = as_count("horizon", horizon, 1)
    check_horizon(options, horizon)
    return horizon, as_count("n_paths", n_paths, 1), as_count("seed", seed, 0)


def forecast_history(
    history: TimeSeries,
    horizon: int,
    options: ModelOptions,
    n_paths: int,
    seed: int,
    device: Device,
    balance: bool = True,
) -> Forecast:
    """`forecast` for arguments that are already checked."""
    found = screen(history)
    sound, history = found.sound, found.carried
    sampler = Sampler.seeded(found.behind + horizon, n_paths, seed, device, balance)
    simulation = without_lead_in(options.simulator()(sound, options, sampler), horizon, found)
    checked = check_simulation(simulation, sound, options)
    return Forecast(**vars(checked), model=options, history=history, seed=seed, device=device.name)


def check_simulation(
    simulation: Simulation, history: TimeSeries, options: ModelOptions
) -> Simulation:
    """Refuse what is not finite, and add the bound, checks and warnings that apply to any model."""
    parameters = {name: float(value) for name, value in simulation.parameters.items()}
    check_finite(options, simulation.paths, np.array(list(parameters.values())))
    warnings = simulation.warnings + unused_inputs(options, history) + history_warnings(history)
    warnings += history.notes + check_bands(history, simulation.paths)
    if isinstance(history.calendar, Calendar):
        end = partial(_last_time, history, simulation.paths.shape[1])
        warnings += unpublished_holidays(history.calendar, end)
    if not simulation.converged:
        warnings += (NOT_CONVERGED,)
    if history.kind in PRICE_KINDS:
        ceiling = price_ceiling(simulation.paths, ranked_prices)
        np.minimum(simulation.paths, ceiling, out=simulation.paths)
    if history.kind == "power" and not options.bounded:
        simulation = within_bounds(simulation, history.ceiling)
    horizon = simulation.paths.shape[1]
    density = partial(checked_log_density, simulation.log_density, history, horizon)
    return replace(simulation, log_density=density, parameters=parameters, warnings=warnings)


def _last_time(history: TimeSeries, horizon: int) -> pd.Timestamp:
    return cast(pd.DatetimeIndex, history.ahead(horizon))[-1]


def check_finite(options: ModelOptions, *arrays: np.ndarray) -> None:
    if not all(np.isfinite(array).all() for array in arrays):
        raise FitError(
            f"Model {options.name!r} gave no finite forecast. Look for bad values in the data, or "
            "try another model."
        )


def warm_up(device: str | None = None) -> str:
    """Load and compile what the linear-time models need, and return the device's name."""
    prices = np.exp(np.sin(np.arange(100.0) ** 2).cumsum() / 100)
    for model in ("volt", "magpie", "auto"):
        forecast(prices, 5, model, n_paths=10, device=device).log_density(prices[:5])
    forecast(prices, 20, "auto", "wind", n_paths=10, device=device).quantiles(0.5)
    return resolve_device(device).name
