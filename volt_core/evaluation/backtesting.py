"""Rolling-origin backtests: forecast from past dates, then score against what followed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd

from volt_core.data.coercion import as_count
from volt_core.data.kinds import Kind, score_scale
from volt_core.data.series import Data, Parts, TimeSeries
from volt_core.display import Summarised
from volt_core.errors import DataError, FitError
from volt_core.evaluation.compared_models import LabelledModel, default_baseline, label_model
from volt_core.evaluation.origins import choose_origins, outcomes_after, window_times
from volt_core.evaluation.reports import Calibration
from volt_core.evaluation.scores import PointScores, check_finite, score_paths, summarise
from volt_core.evaluation.skill import time_slots
from volt_core.evaluation.var_tests import var_tests
from volt_core.forecasting import check_draw, forecast_history
from volt_core.options import DEFAULT_MODEL, Model, ModelOptions, unused_inputs
from volt_core.result import Forecast
from volt_core.simulation.device import Device, resolve_device

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Progress = Callable[[float], None]


@dataclass(frozen=True, eq=False)
class Backtest(Summarised):
    """`scores` are (origins, horizon). `origins` are the positions in `history` forecast from."""

    model: ModelOptions
    history: TimeSeries
    origins: np.ndarray
    scores: PointScores
    skipped_origins: int
    _report: Calibration

    def report(self) -> Calibration:
        return self._report

    def summary(self) -> str:
        """What was scored, the coverage of the 90% band, the skill, and any warnings."""
        return self._report.describe(f"Backtest of {self.model.name}")

    def table(self) -> pd.DataFrame:
        """The scores at each step ahead."""
        return pd.DataFrame(self._report.lead_rows()).set_index("step")

    def plot(self) -> "Figure":
        """The calibration curve, and skill by lead."""
        from volt_core.plots.calibration import calibration_chart

        return calibration_chart({self.model.name: self._report})

    def _shown(self) -> pd.DataFrame:
        return self.table()[["points", "crps", "coverage_50", "coverage_90", "skill"]]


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
    series: Data,
    horizon: int = 100,
    model: Model = DEFAULT_MODEL,
    kind: Kind | None = None,
    n_paths: int = 1000,
    seed: int = 0,
    *,
    origins: int = 25,
    lookback: int | None = None,
    device: str | None = None,
    progress: Progress | None = None,
    **parts: Unpack[Parts],
) -> Backtest:
    """Refit and forecast from up to `origins` past observations, each seeing only its own past.

    The other arguments are those of `forecast`. `progress` is called with the share done. Skill is
    over the kind's default baseline, fitted to no more history than the model is.

    Raises:
        DataError: If no origin can be scored, or a score is not finite.
    """
    history = TimeSeries.of(series, kind, **parts).observed()
    kind = history.kind
    labelled = label_model(model, kind, horizon, lookback)
    horizon, n_paths, seed = check_draw(labelled.options, horizon, n_paths, seed)
    origins = as_count("origins", origins, 1)
    baseline = label_model(default_baseline(kind), kind, horizon, None)
    is_baseline = baseline.label == labelled.label
    where = resolve_device(device)
    planned = choose_origins(history, horizon, labelled.lookback, origins)
    draw = Draw(horizon, n_paths, (seed,), where, counter(progress, len(planned)))
    trial = run_trial(history, planned, [labelled], draw)
    scores = trial.scores[labelled.label]

    baseline = replace(baseline, lookback=min(baseline.lookback, labelled.lookback))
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
        unconverged_fits=trial.unconverged[labelled.label],
        value_at_risk=var_tests(scores.rank[:, 0], history.steps[trial.origins], n_paths),
        warnings=list(unused_inputs(labelled.options, history)),
    )
    return Backtest(labelled.options, history, trial.origins, scores, len(trial.refusals), report)


def counter(progress: Progress | None, total: int) -> Callable[[], None]:
    done = count(1)
    return lambda: progress(next(done) / total) if progress else None


def run_trial(
    history: TimeSeries, planned: np.ndarray, models: Sequence[LabelledModel], draw: Draw
) -> Trial:
    """Score every model at each origin. An origin that one refuses is left out for all."""
    scored: dict[int, list[tuple[PointScores, bool]]] = {}
    refusals = []
    for number, origin in enumerate(planned, 1):
        row, refusal = [], None
        for labelled in models:
            if refusal is None:
                try:
                    row.append(_score_origin(history, origin, number, labelled, draw))
                except (DataError, FitError) as error:
                    refusal = f"{labelled.label}: {error}"
            draw.advance()
        if refusal is None:
            scored[origin] = row
        else:
            refusals.append(refusal)
    if not scored:
        raise DataError(f"No past origin could be scored. {refusals[-1]}")
    scores, unconverged = {}, {}
    for labelled, column in zip(models, zip(*scored.values(), strict=True), strict=True):
        scores[labelled.label] = PointScores.stack([points for points, _ in column])
        unconverged[labelled.label] = sum(not converged for _, converged in column)
        check_finite(scores[labelled.label], labelled.label)
    return Trial(np.array(list(scored)), scores, unconverged, refusals)


def score_forecast(result: Forecast, outcomes: np.ndarray, rng: np.random.Generator) -> PointScores:
    scale = score_scale(result.history.kind)
    with np.errstate(over="ignore", invalid="ignore"):  # `check_finite` reports it
        log_density = result.log_density(outcomes) - np.log(scale.slope(outcomes))
        return score_paths(scale.forward(result.paths), scale.forward(outcomes), log_density, rng)


def _score_origin(
    history: TimeSeries, origin: int, number: int, labelled: LabelledModel, draw: Draw
) -> tuple[PointScores, bool]:
    outcomes = outcomes_after(history, origin, draw.horizon)
    if np.isnan(outcomes).all():
        raise DataError(f"Nothing was observed in the {draw.horizon} steps after the origin.")
    # Seeded by the origin alone, so that a model's draws do not depend on its rivals.
    rng = np.random.default_rng([*draw.seed, number])
    past, seed = history.window(origin + 1, labelled.lookback), int(rng.integers(2**63))
    result = forecast_history(past, draw.horizon, labelled.options, draw.n_paths, seed, draw.device)
    return score_forecast(result, outcomes, rng), result.converged


def _baseline_crps(
    history: TimeSeries, planned: np.ndarray, baseline: LabelledModel, draw: Draw
) -> np.ndarray:
    """NaN where the baseline fails, which costs the model its skill figure and nothing else."""
    crps = np.full((len(planned), draw.horizon), np.nan)
    try:
        trial = run_trial(history, planned, [baseline], draw)
    except DataError:
        return crps
    crps[np.isin(planned, trial.origins)] = trial.scores[baseline.label].crps
    return crps
