"""The sizes past which a backtest is refused before it starts."""

from volt_core.errors import OptionError
from volt_core.evaluation.compared_models import LabelledModel

MAX_PATH_VALUES = 10_000_000
MAX_SCORED_POINTS = 10_000_000
MAX_LEAD_ROWS = 50_000

# Rough seconds on one core: for a forecast, for each observation fitted, and for each path's step.
_FORECAST, _OBSERVATION, _PATH_STEP = 0.002, 3e-6, 2e-7


def check_size(name: str, size: int, limit: int) -> None:
    if size > limit:
        raise OptionError(f"{name} is {size:,}, over the limit of {limit:,}. Lower one.")


def check_memory(series: int, origins: int, models: int, horizon: int, n_paths: int) -> None:
    check_size("horizon x n_paths", horizon * n_paths, MAX_PATH_VALUES)
    check_size("horizon x models (with the baseline)", horizon * models, MAX_LEAD_ROWS)
    check_size(
        "series x origins x horizon x models (with the baseline)",
        series * origins * horizon * models,
        MAX_SCORED_POINTS,
    )


def forecast_seconds(labelled: LabelledModel, observations: int, path_values: int) -> float:
    """An estimate for one forecast and its scores, from a series of so many observations."""
    fitted = min(labelled.lookback, observations)
    search = labelled.options.search_seconds(fitted)
    return _FORECAST + search + _OBSERVATION * fitted + _PATH_STEP * path_values


def check_time(seconds: float, timeout: float) -> None:
    if seconds > timeout:
        raise OptionError(
            f"This backtest would take about {seconds:,.0f} s, and a job has {timeout:g} s. "
            "Use fewer series, origins, models or paths, raise VOLT_JOB_TIMEOUT, or run "
            "`volt backtest`, which has no time limit."
        )
