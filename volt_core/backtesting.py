"""Rolling-origin backtests: forecast from past dates, then score against what followed."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from volt_core.device import resolve_device
from volt_core.errors import DataError, FitError
from volt_core.forecasting import check_draw, forecast_history
from volt_core.history import MIN_OBSERVATIONS, History, backtest_stride, check_count, observe
from volt_core.kinds import Kind, score_scale
from volt_core.options import DEFAULT_MODEL, Model, ModelOptions, resolve_lookback, resolve_model
from volt_core.reports import Calibration
from volt_core.result import Forecast
from volt_core.scores import PointScores, score_paths, summarise


@dataclass(frozen=True, eq=False)
class Backtest:
    """`scores` are (origins, horizon). `origins` are the positions in `history` forecast from."""

    model: ModelOptions
    history: History
    origins: np.ndarray
    scores: PointScores
    skipped_origins: int

    def report(self) -> Calibration:
        return summarise(self.scores, score_scale(self.history.kind).name, self.skipped_origins)


def backtest(
    series: pd.Series | ArrayLike,
    horizon: int = 100,
    model: Model = DEFAULT_MODEL,
    kind: Kind = "stock",
    n_paths: int = 1000,
    seed: int = 0,
    *,
    origins: int = 25,
    lookback: int | None = None,
    device: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> Backtest:
    """Refit and forecast from up to `origins` past observations, each seeing only its own past.

    The other arguments are those of `forecast`. `progress` is called with the share done.

    Raises:
        DataError: If the history is too short for even one origin.
    """
    options = resolve_model(model, kind)
    lookback = resolve_lookback(options, lookback)
    check_draw(options, horizon, n_paths, seed)
    check_count("origins", origins, 1)
    check_count("lookback", lookback, MIN_OBSERVATIONS)
    history, where = observe(series, kind), resolve_device(device)
    planned = choose_origins(history, horizon, lookback, origins)

    scored, refusal = {}, None
    for done, origin in enumerate(planned, 1):
        rng = np.random.default_rng([seed, done])
        outcomes = outcomes_after(history, origin, horizon)
        try:
            if np.isnan(outcomes).all():
                raise DataError(f"Nothing was observed in the {horizon} steps after the origin.")
            past = history.window(origin + 1, lookback)
            result = forecast_history(
                past, horizon, options, n_paths, int(rng.integers(2**63)), where
            )
            scored[origin] = score_forecast(result, outcomes, rng)
        except (DataError, FitError) as error:
            refusal = error
        if progress:
            progress(done / len(planned))
    if not scored:
        raise DataError(f"No past origin could be scored. {refusal}")
    scores = PointScores.stack(list(scored.values()))
    return Backtest(options, history, np.array(list(scored)), scores, len(planned) - len(scored))


def choose_origins(history: History, horizon: int, lookback: int, count: int) -> np.ndarray:
    """Evenly spaced positions, the last one a whole horizon before the end.

    Their windows overlap only if the history is too short to avoid it. Each has a full lookback
    behind it or, failing that, half of the history.
    """
    least = max(MIN_OBSERVATIONS, min(lookback, len(history) // 2))
    end = history.steps[-1] if len(history) else 0
    last = int(np.searchsorted(history.steps, end - horizon, side="right")) - 1
    if last < least - 1:
        needed = horizon + max(MIN_OBSERVATIONS, min(lookback, horizon))
        raise DataError(
            f"The history is too short to backtest {horizon} steps: it has {len(history)} "
            f"observations and needs at least {needed}. Add history or use a shorter horizon."
        )
    first = max(least - 1, last - (count - 1) * backtest_stride(horizon))
    return np.unique(np.linspace(last, first, count).round().astype(int))


def outcomes_after(history: History, origin: int, horizon: int) -> np.ndarray:
    """What was observed at each step after an origin; NaN where nothing was."""
    later = slice(origin + 1, origin + 1 + horizon)
    leads = history.steps[later] - history.steps[origin]
    outcomes = np.full(horizon, np.nan)
    outcomes[leads[leads <= horizon] - 1] = history.values[later][leads <= horizon]
    return outcomes


def score_forecast(result: Forecast, outcomes: np.ndarray, rng: np.random.Generator) -> PointScores:
    scale = score_scale(result.history.kind)
    log_density = result.log_density(outcomes) - np.log(scale.slope(outcomes))
    return score_paths(scale.forward(result.paths), scale.forward(outcomes), log_density, rng)
