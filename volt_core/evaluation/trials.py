"""Forecasts from past origins, each scored against what followed."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from volt_core.data.faults import screen
from volt_core.data.series import TimeSeries
from volt_core.errors import DataError
from volt_core.evaluation.cases import Case, Refusal, past_at, score_cases
from volt_core.evaluation.compared_models import LabelledModel
from volt_core.evaluation.moves import judged_moves
from volt_core.evaluation.origins import clock_of, outcomes_after
from volt_core.evaluation.reuse import ScoreCache, digest
from volt_core.evaluation.scores import PointScores, check_finite
from volt_core.simulation.device import Device
from volt_core.simulation.workload import place

# Each case may hold its own copy of the covariates.
_CASES_AT_ONCE = 32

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
    cache: ScoreCache | None = None
    crps_only: bool = False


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
    tables: dict[str, dict[int, np.ndarray]] = {labelled.label: {} for labelled in models}
    refused: dict[int, str] = {}
    for labelled in models:
        if refused:
            draw.advance(len(refused))
        left = [origin for origin in planned if origin not in refused]
        for origin, found in score_origins(history, left, labelled, draw):
            if isinstance(found, np.ndarray):
                tables[labelled.label][origin] = found
            else:
                refused[origin] = f"{labelled.label}: {found}"
    origins = np.array([origin for origin in planned if origin not in refused])
    refusals = [refused[origin] for origin in sorted(refused)]
    if not len(origins):
        raise DataError(f"No past origin could be scored. {refusals[-1]}")
    scores, moves, unconverged = {}, {}, {}
    for label, own in tables.items():
        *points, moves[label], converged = np.stack([own[origin] for origin in origins], axis=1)
        scores[label] = PointScores(*points)
        unconverged[label] = int((converged[:, 0] == 0).sum())
        check_finite(scores[label], label)
    return Trial(origins, scores, moves, unconverged, refusals)


def trial_moves(
    history: TimeSeries, trial: Trial, labelled: LabelledModel, draw: Draw, lookback: int
) -> pd.DataFrame:
    """One model's `judged_moves`. `lookback` is the one that the origins were chosen for."""
    one_step = replace(draw, horizon=1, seed=(*draw.seed, 0), advance=lambda _: draw.advance(0))

    def rank_after(eve: int) -> float:
        try:
            trial = run_trial(history, np.array([eve]), [labelled], one_step)
        except DataError:
            return np.nan
        return trial.moves[labelled.label].item()

    return judged_moves(history, trial.origins, trial.moves[labelled.label], lookback, rank_after)


def score_origins(
    history: TimeSeries, origins: Sequence[int], labelled: LabelledModel, draw: Draw
) -> Iterator[tuple[int, np.ndarray | Refusal]]:
    """Each origin, in no set order, with what `score_cases` gives for it or gave before."""
    clock, truth, cache = clock_of(history), screen(history).outcomes, draw.cache
    # By all the origins, not the new ones, so that a cache changes no device.
    values = draw.horizon * draw.n_paths
    device = place(draw.device, labelled.options, history, values, len(origins))
    for start in range(0, len(origins), _CASES_AT_ONCE):
        new, cases = [], []
        for origin in origins[start : start + _CASES_AT_ONCE]:
            known: np.ndarray | Refusal | None
            try:
                case = case_at(history, truth, origin, int(clock[origin]), labelled, draw)
            except DataError as error:
                known = error
            else:
                key = digest(case, device.name) if cache else b""
                known = cache.get(key) if cache else None
            if known is None:
                new.append((origin, key))
                cases.append(case)
            else:
                draw.advance(1)
                yield origin, known
        for (origin, key), found in zip(new, score_cases(cases, device), strict=True):
            if cache and isinstance(found, np.ndarray):
                cache.put(key, found)
            draw.advance(1)
            yield origin, found


def case_at(
    history: TimeSeries,
    truth: TimeSeries,
    origin: int,
    time: int,
    labelled: LabelledModel,
    draw: Draw,
) -> Case:
    """`truth` is screened with hindsight, so it gives the outcomes and nothing to the fit."""
    outcomes = outcomes_after(truth, origin, draw.horizon)
    if np.isnan(outcomes).all():
        raise DataError(f"Nothing was observed in the {draw.horizon} steps after the origin.")
    past = past_at(history, origin, labelled.lookback, draw.horizon)
    # Seeded by its time, so that its draws depend on no other origin and on no rival model.
    seed = (*draw.seed, time % 2**64)
    return Case(
        past,
        float(truth.values[origin]),
        outcomes,
        labelled.options,
        draw.n_paths,
        seed,
        draw.crps_only,
    )
