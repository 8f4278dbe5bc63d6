"""What work should cost, in rough seconds on one core, and the priority that follows from it."""

from collections.abc import Sequence
from functools import partial

from app.jobs.models import Priority
from volt_core.evaluation.draws import backtest_draws
from volt_core.options import ModelOptions

SHORT_SECONDS = 1.0
# To claim, load and store any job.
JOB_SECONDS = 0.02
# For a forecast, for each observation fitted, and for each path's step.
_FORECAST, _OBSERVATION, _PATH_STEP = 0.002, 3e-6, 2e-7


def forecast_seconds(
    model: ModelOptions, fitted: Sequence[int], horizon: int, n_paths: int, weather: bool
) -> float:
    """One origin's forecasts and scores, for series that have so many observations to fit."""
    return sum(
        _FORECAST
        + model.search_seconds(observations)
        + (model.weather_seconds(observations, horizon) if weather else 0.0)
        + _OBSERVATION * observations
        + _PATH_STEP * horizon * n_paths
        for observations in fitted
    )


def request_seconds(
    model: ModelOptions,
    fitted: Sequence[int],
    horizon: int,
    n_paths: int,
    origins: int,
    weather: bool = False,
) -> float:
    """A forecast and its own backtest, which may draw fewer paths."""
    cost = partial(forecast_seconds, model, fitted, horizon, weather=weather)
    drawn, _ = backtest_draws(n_paths, seed=0)
    return cost(n_paths) + origins * cost(drawn)


def priority_for(seconds: float) -> Priority:
    return "interactive" if seconds <= SHORT_SECONDS else "background"
