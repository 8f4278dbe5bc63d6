"""Rolling-origin backtests: forecast from past dates, then score against what followed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from volt_core.data.coercion import as_count
from volt_core.data.kinds import Kind, score_scale
from volt_core.data.series import TimeSeries, observe
from volt_core.errors import DataError, FitError
from volt_core.evaluation.compared_models import Entrant, default_baseline, enter
from volt_core.evaluation.origins import choose_origins, outcomes_after, window_times
from volt_core.evaluation.reports import Calibration
from volt_core.evaluation.scores import PointScores, check_finite, score_paths, summarise
from volt_core.evaluation.skill import time_slots
from volt_core.evaluation.var_tests import var_tests
from volt_core.forecasting import check_draw, forecast_history
from volt_core.options import DEFAULT_MODEL, Model, ModelOptions
from volt_core.result import Forecast
from volt_core.simulation.device import Device, resolve_device

Progress = Callable[[float], None]


@dataclass(frozen=True, eq=False)
class Backtest:
    """`scores` are (origins, horizon). `origins` are the positions in `history` forecast from."""

    model: ModelOptions
    history: TimeSeries
    origins: np.ndarray
    scores: PointScores
    skipped_origins: int
    _report: Calibration

    def report(self) -> Calibration:
        return self._report


@dataclass(frozen=True, eq=False)
class Trial:
    """Models scored on the same origins of one series. The mappings are by label."""

    origins: np.ndarray
    scores: dict[str, PointScores]
    unconverged: dict[str, int]
    refusals: list[str]


@dataclass(frozen=True)
class Draw:
    """How each forecast of a trial is made. `advance` is called once for each origin and model."""

    horizon: int
    n_paths: int
    seed: tuple[int, ...]
    device: Device
    advance: Callable[[], None]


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
    progress: Progress | None = None,
) -> Backtest:
    """Refit and forecast from up to `origins` past observations, each seeing only its own past.

    The other arguments are those of `forecast`. `progress` is called with the share done. Skill is
    over the kind's default baseline, fitted to no more history than the model is.

    Raises:
        DataError: If no origin can be scored, or a score is not finite.
    """
    entrant = enter(model, kind, horizon, lookback)
    horizon, n_paths, seed = check_draw(entrant.options, horizon, n_paths, seed)
    origins = as_count("origins", origins, 1)
    baseline = enter(default_baseline(kind), kind, horizon, None)
    is_baseline = baseline.label == entrant.label
    history, where = observe(series, kind, entrant.lookback), resolve_device(device)
    planned = choose_origins(history, horizon, entrant.lookback, origins)
    draw = Draw(horizon, n_paths, (seed,), where, counter(progress, len(planned)))
    trial = run_trial(history, planned, [entrant], draw)
    scores = trial.scores[entrant.label]

    baseline = replace(baseline, lookback=min(baseline.lookback, entrant.lookback))
    # Progress still reports, as that is where a cancelled job stops.
    draw = replace(draw, advance=lambda: progress(1.0) if progress else None)
    reference = (
        scores.crps
        if is_baseline
        else _baseline_crps(history, planned, baseline, draw)[np.isin(planned, trial.origins)]
    )
    slots = time_slots(window_times(history, trial.origins, horizon))
    report = Calibration(
        **summarise(scores, baseline.label, reference, slots),
        scale=score_scale(kind).name,
        skipped_origins=len(trial.refusals),
        unconverged_fits=trial.unconverged[entrant.label],
        value_at_risk=var_tests(scores.rank[:, 0], history.steps[trial.origins], n_paths),
    )
    return Backtest(entrant.options, history, trial.origins, scores, len(trial.refusals), report)


def counter(progress: Progress | None, total: int) -> Callable[[], None]:
    done = count(1)
    return lambda: progress(next(done) / total) if progress else None


def run_trial(
    history: TimeSeries, planned: np.ndarray, entrants: Sequence[Entrant], draw: Draw
) -> Trial:
    """Score every model at each origin. An origin that one refuses is left out for all."""
    scored: dict[int, list[tuple[PointScores, bool]]] = {}
    refusals = []
    for number, origin in enumerate(planned, 1):
        row, refusal = [], None
        for entrant in entrants:
            if refusal is None:
                try:
                    row.append(_score_origin(history, origin, number, entrant, draw))
                except (DataError, FitError) as error:
                    refusal = f"{entrant.label}: {error}"
            draw.advance()
        if refusal is None:
            scored[origin] = row
        else:
            refusals.append(refusal)
    if not scored:
        raise DataError(f"No past origin could be scored. {refusals[-1]}")
    scores, unconverged = {}, {}
    for entrant, column in zip(entrants, zip(*scored.values(), strict=True), strict=True):
        scores[entrant.label] = PointScores.stack([points for points, _ in column])
        unconverged[entrant.label] = sum(not converged for _, converged in column)
        check_finite(scores[entrant.label], entrant.label)
    return Trial(np.array(list(scored)), scores, unconverged, refusals)


def score_forecast(result: Forecast, outcomes: np.ndarray, rng: np.random.Generator) -> PointScores:
    scale = score_scale(result.history.kind)
    with np.errstate(over="ignore", invalid="ignore"):  # `check_finite` reports it
        log_density = result.log_density(outcomes) - np.log(scale.slope(outcomes))
        return score_paths(scale.forward(result.paths), scale.forward(outcomes), log_density, rng)


def _score_origin(
    history: TimeSeries, origin: int, number: int, entrant: Entrant, draw: Draw
) -> tuple[PointScores, bool]:
    outcomes = outcomes_after(history, origin, draw.horizon)
    if np.isnan(outcomes).all():
        raise DataError(f"Nothing was observed in the {draw.horizon} steps after the origin.")
    # Seeded by the origin alone, so that a model's draws do not depend on its rivals.
    rng = np.random.default_rng([*draw.seed, number])
    past, seed = history.window(origin + 1, entrant.lookback), int(rng.integers(2**63))
    result = forecast_history(past, draw.horizon, entrant.options, draw.n_paths, seed, draw.device)
    return score_forecast(result, outcomes, rng), result.converged


def _baseline_crps(
    history: TimeSeries, planned: np.ndarray, baseline: Entrant, draw: Draw
) -> np.ndarray:
    """NaN where the baseline fails, which costs the model its skill figure and nothing else."""
    crps = np.full((len(planned), draw.horizon), np.nan)
    try:
        trial = run_trial(history, planned, [baseline], draw)
    except DataError:
        return crps
    crps[np.isin(planned, trial.origins)] = trial.scores[baseline.label].crps
    return crps
