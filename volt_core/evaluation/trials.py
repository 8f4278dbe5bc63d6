"""Forecasts from past origins, each scored against what followed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from volt_core.data.faults import screen
from volt_core.data.kinds import PRICE_KINDS, score_scale
from volt_core.data.power import onto_bounds
from volt_core.data.series import TimeSeries
from volt_core.errors import DataError, FitError
from volt_core.evaluation.compared_models import LabelledModel
from volt_core.evaluation.moves import judged_moves, move_ranks
from volt_core.evaluation.origins import outcomes_after
from volt_core.evaluation.scores import PointScores, check_finite, score_paths
from volt_core.forecasting import forecast_history
from volt_core.result import Forecast
from volt_core.simulation.device import Device

Progress = Callable[[float], None]


@dataclass(frozen=True, eq=False)
class Trial:
    """Models scored on the same origins of one series. The mappings are by label.

    `moves` are the (origins, horizon) ranks of each step's move.
    """

    origins: np.ndarray
    scores: dict[str, PointScores]
    moves: dict[str, np.ndarray]
    unconverged: dict[str, int]
    refusals: list[str]


@dataclass(frozen=True)
class Draw:
    """How each forecast of a trial is made.

    `advance` is called once for each origin and model, or with 0 for work that was not counted.
    """

    horizon: int
    n_paths: int
    seed: tuple[int, ...]
    device: Device
    advance: Callable[[int], None]


def counter(progress: Progress | None, total: int) -> Callable[[int], None]:
    done = 0

    def advance(forecasts: int) -> None:
        nonlocal done
        done += forecasts
        if progress:
            progress(done / total)

    return advance


def run_trial(
    history: TimeSeries, planned: np.ndarray, models: Sequence[LabelledModel], draw: Draw
) -> Trial:
    """Score every model at each origin. An origin that one refuses is left out for all."""
    scored: dict[int, list[tuple[PointScores, np.ndarray, bool]]] = {}
    refusals, truth = [], screen(history).outcomes
    for number, origin in enumerate(planned, 1):
        row, refusal = [], None
        for labelled in models:
            if refusal is None:
                try:
                    row.append(_score_origin(history, truth, origin, number, labelled, draw))
                except (DataError, FitError) as error:
                    refusal = f"{labelled.label}: {error}"
            draw.advance(1)
        if refusal is None:
            scored[origin] = row
        else:
            refusals.append(refusal)
    if not scored:
        raise DataError(f"No past origin could be scored. {refusals[-1]}")
    scores, moves, unconverged = {}, {}, {}
    for labelled, column in zip(models, zip(*scored.values(), strict=True), strict=True):
        points, ranks, converged = zip(*column, strict=True)
        scores[labelled.label] = PointScores.stack(list(points))
        moves[labelled.label] = np.array(ranks)
        unconverged[labelled.label] = len(column) - sum(converged)
        check_finite(scores[labelled.label], labelled.label)
    return Trial(np.array(list(scored)), scores, moves, unconverged, refusals)


def trial_moves(
    history: TimeSeries, trial: Trial, labelled: LabelledModel, draw: Draw, lookback: int
) -> pd.DataFrame:
    """One model's `judged_moves`. `lookback` is the one that the origins were chosen for."""
    one_step = replace(draw, horizon=1, seed=(*draw.seed, 0))
    truth = screen(history).outcomes

    def rank_after(eve: int) -> float:
        draw.advance(0)
        try:
            return _score_origin(history, truth, eve, eve, labelled, one_step)[1][0]
        except (DataError, FitError):
            return np.nan

    return judged_moves(history, trial.origins, trial.moves[labelled.label], lookback, rank_after)


def score_forecast(result: Forecast, outcomes: np.ndarray, rng: np.random.Generator) -> PointScores:
    scale = score_scale(result.history.kind)
    with np.errstate(over="ignore", invalid="ignore"):  # `check_finite` reports it
        # Power beyond a capacity that was only inferred has the probability of full power.
        possible = onto_bounds(outcomes, result.history.bounds)
        log_density = result.log_density(possible) - np.log(scale.slope(outcomes))
        return score_paths(scale.forward(result.paths), scale.forward(outcomes), log_density, rng)


def _score_origin(
    history: TimeSeries,
    truth: TimeSeries,
    origin: int,
    number: int,
    labelled: LabelledModel,
    draw: Draw,
) -> tuple[PointScores, np.ndarray, bool]:
    """`truth` is screened with hindsight, so it gives the outcomes and nothing to the fit."""
    outcomes = outcomes_after(truth, origin, draw.horizon)
    if np.isnan(outcomes).all():
        raise DataError(f"Nothing was observed in the {draw.horizon} steps after the origin.")
    # Seeded by the origin alone, so that a model's draws do not depend on its rivals.
    rng = np.random.default_rng([*draw.seed, number])
    past, seed = history.window(origin + 1, labelled.lookback), int(rng.integers(2**63))
    result = forecast_history(past, draw.horizon, labelled.options, draw.n_paths, seed, draw.device)
    if history.kind in PRICE_KINDS and truth.values[origin] > 0:
        # Where prices change their unit, the forecast may be in the other one.
        outcomes *= 100.0 ** round(np.log10(result.history.values[-1] / truth.values[origin]) / 2)
    return (
        score_forecast(result, outcomes, rng),
        move_ranks(result, outcomes, rng),
        result.converged,
    )
