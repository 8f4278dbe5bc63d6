"""The sizes past which a backtest is refused before it starts."""

from volt_core.errors import OptionError

MAX_PATH_VALUES = 10_000_000
MAX_SCORED_POINTS = 10_000_000
MAX_LEAD_ROWS = 50_000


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


def check_time(seconds: float, timeout: float) -> None:
    if seconds > timeout:
        raise OptionError(
            f"This backtest would take about {seconds:,.0f} s, and a job has {timeout:g} s. "
            "Use fewer series, origins, models or paths, raise VOLT_JOB_TIMEOUT, or run "
            "`volt backtest`, which has no time limit."
        )
