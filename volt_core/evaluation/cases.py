"""The one place where a list of past origins is forecast and scored."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from volt_core.data.coercion import utc_times
from volt_core.data.diagnostics import check_bands
from volt_core.data.faults import screen
from volt_core.data.kinds import MODEL_SCALE, PRICE_KINDS, score_scale
from volt_core.data.power import onto_bounds
from volt_core.data.returns import Standardised
from volt_core.data.series import TimeSeries
from volt_core.errors import DataError, FitError
from volt_core.evaluation.batch_scores import score_batch
from volt_core.evaluation.moves import move_ranks
from volt_core.evaluation.path_scores import gaussian_crps, score_paths
from volt_core.evaluation.scores import PointScores
from volt_core.forecasting import forecast_history
from volt_core.models.auto.price_batches import PriceBatch
from volt_core.models.auto.prices import PriceFit
from volt_core.options import ModelOptions
from volt_core.options.auto import AutoOptions
from volt_core.result import Forecast
from volt_core.simulation.device import Device
from volt_core.simulation.sampling import Sampler
from volt_core.simulation.workload import drawn_in_batches, in_batches

Refusal = DataError | FitError

# With fewer paths, drawing a random walk costs no more than its formula does.
_FEWEST_PATHS_FOR_FORMULA = 250
# Balance changes no path's law, and a score's error comes from its few outcomes.
_BALANCE = False


@dataclass(frozen=True, eq=False)
class Case:
    """A forecast to make and score. Its scores depend on nothing else, so they can be reused."""

    past: TimeSeries
    # The value at the origin, in the unit of the outcomes. NaN if it was a fault.
    last: float
    outcomes: np.ndarray
    options: ModelOptions
    n_paths: int
    seed: tuple[int, ...]
    crps_only: bool


def past_at(history: TimeSeries, origin: int, lookback: int, horizon: int) -> TimeSeries:
    """What is fitted at an origin. It is the same wherever the history starts and ends."""
    past = history.window(origin + 1, lookback)
    covariates = past.covariates
    if covariates is not None and (ahead := past.ahead(horizon)) is not None:
        covariates = covariates.around(utc_times(past.times)[0], utc_times(ahead)[-1])
    return replace(past, steps=past.steps - past.steps[0], covariates=covariates, notes=())


def score_cases(cases: Sequence[Case], device: Device) -> Iterator[np.ndarray | Refusal]:
    """For each case in turn, a table with a column for each lead, or why there is none.

    Its rows are the fields of `PointScores`, the `move_ranks`, and 1 if the fit converged. With
    `crps_only`, that is the one row. The cases have the same options and size.
    """
    tables: Iterable[np.ndarray | None] = [None] * len(cases)
    if device.on_torch and cases and drawn_in_batches(cases[0].options, cases[0].past):
        values = cases[0].n_paths * len(cases[0].outcomes)
        tables = in_batches(partial(_score_together, device), cases, values)
    for case, table in zip(cases, tables, strict=True):
        try:
            yield _score(case, device) if table is None else table
        except (DataError, FitError) as error:
            yield error.with_traceback(None)


def score_forecast(result: Forecast, outcomes: np.ndarray, rng: np.random.Generator) -> PointScores:
    scale = score_scale(result.history.kind)
    with np.errstate(over="ignore", invalid="ignore"):  # `check_finite` reports it
        # Power beyond a capacity that was only inferred has the probability of full power.
        possible = onto_bounds(outcomes, result.history.bounds)
        log_density = result.log_density(possible) - np.log(scale.slope(outcomes))
        return score_paths(scale.forward(result.paths), scale.forward(outcomes), log_density, rng)


def _score(case: Case, device: Device) -> np.ndarray:
    past, horizon = case.past, len(case.outcomes)
    if case.crps_only and _is_gaussian(case):
        return _random_walk_crps(case)[None]
    rng, seed = _rng_and_seed(case)
    result = forecast_history(past, horizon, case.options, case.n_paths, seed, device, _BALANCE)
    outcomes = _outcomes_for(result.history, case)
    if case.crps_only:
        scaled = score_scale(past.kind).forward
        with np.errstate(over="ignore", invalid="ignore"):
            return score_paths(scaled(result.paths), scaled(outcomes), np.zeros(0), rng).crps[None]
    scores, moves = score_forecast(result, outcomes, rng), move_ranks(result, outcomes, rng)
    return np.array([*vars(scores).values(), moves, np.full(horizon, result.converged)])


def _rng_and_seed(case: Case) -> tuple[np.random.Generator, int]:
    """For breaking ties, and for the paths."""
    rng = np.random.default_rng(case.seed)
    return rng, int(rng.integers(2**63))


def _score_together(device: Device, cases: Sequence[Case]) -> list[np.ndarray | None]:
    """None for a case that must be scored alone: it ends in faulty rows, or may be refused."""
    n_paths, horizon = cases[0].n_paths, len(cases[0].outcomes)
    numbers, planned, pasts, outcomes = [], [], [], []
    for number, case in enumerate(cases):
        with suppress(DataError, FitError):
            if (found := screen(case.past)).behind:
                continue
            past, seed = found.sound, _rng_and_seed(case)[1]
            assert isinstance(case.options, AutoOptions)
            sampler = Sampler.seeded(horizon, n_paths, seed, device, _BALANCE)
            planned.append((PriceFit(past, case.options), sampler))
            numbers.append(number)
            pasts.append(past)
            outcomes.append(np.append(past.values[-1], _outcomes_for(past, case)))
    tables: list[np.ndarray | None] = [None] * len(cases)
    if not planned:
        return tables
    batch = PriceBatch(planned)
    scores, ends = score_batch(batch, np.array(outcomes))
    for i in np.flatnonzero(batch.tame):
        with suppress(FitError):
            check_bands(pasts[i], np.broadcast_to(ends[i, :, None], (n_paths, horizon)))
            whole = np.vstack([scores[i], np.ones(horizon)])
            tables[numbers[i]] = whole[1:2] if cases[0].crps_only else whole
    return tables


def _is_gaussian(case: Case) -> bool:
    """Whether it is a random walk on the scale that it is scored on."""
    unbounded = not case.past.bounds and case.n_paths >= _FEWEST_PATHS_FOR_FORMULA
    return case.options.name == "random_walk" and unbounded


def _random_walk_crps(case: Case) -> np.ndarray:
    found, scale = screen(case.past), MODEL_SCALE[case.past.kind]
    data, outcomes = Standardised.of(found.sound, scale), _outcomes_for(found.sound, case)
    spreads = data.unit * np.sqrt(found.behind + np.arange(1, len(outcomes) + 1))
    # What so many antithetic paths would add on average, since its rival has to draw them.
    excess = spreads * (2 - np.sqrt(2)) / np.sqrt(np.pi) / case.n_paths
    return gaussian_crps(scale.forward(outcomes) - data.origin, spreads) + excess


def _outcomes_for(fitted: TimeSeries, case: Case) -> np.ndarray:
    """Where prices change their unit, the forecast may be in the other one."""
    if fitted.kind in PRICE_KINDS and case.last > 0:
        return case.outcomes * 100.0 ** round(np.log10(fitted.values[-1] / case.last) / 2)
    return case.outcomes
