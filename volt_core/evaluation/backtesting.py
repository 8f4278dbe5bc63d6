"""Rolling-origin backtests: forecast from past dates, then score against what followed."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, Unpack

import numpy as np
import pandas as pd

from volt_core.data.coercion import as_count
from volt_core.data.faults import screen
from volt_core.data.kinds import Kind, score_scale
from volt_core.data.series import Data, Parts, TimeSeries
from volt_core.display import Summarised
from volt_core.errors import OptionError
from volt_core.evaluation.compared_models import LabelledModel, default_baseline, label_model
from volt_core.evaluation.coverage import coverage_by_condition, warnings_of
from volt_core.evaluation.draws import backtest_draws
from volt_core.evaluation.moves import span_with_eves
from volt_core.evaluation.origins import anchored_origins, backtest_span, window_times
from volt_core.evaluation.raw_weather import input_warnings, raw_errors, weather_skill
from volt_core.evaluation.reports import Calibration
from volt_core.evaluation.reuse import ScoreCache
from volt_core.evaluation.scores import PointScores, summarise
from volt_core.evaluation.skill import time_slots
from volt_core.evaluation.trials import (
    Draw,
    Progress,
    counter,
    run_trial,
    score_origins,
    trial_moves,
)
from volt_core.evaluation.var_tests import var_tests
from volt_core.forecasting import check_draw
from volt_core.options import DEFAULT_MODEL, Model, ModelOptions
from volt_core.simulation.device import resolve_device

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Backtest(Summarised):
    """`scores` are (origins, horizon). `origins` are the positions in `history` forecast from."""

    model: ModelOptions
    history: TimeSeries
    origins: np.ndarray
    scores: PointScores
    skipped_origins: int
    _report: Calibration

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self._report.warnings)

    def report(self) -> Calibration:
        return self._report

    def summary(self) -> str:
        """What was scored, the coverage of the 90% band, the skill, and any warnings."""
        return self._report.describe(f"Backtest of {self.model.name}")

    def table(self, name: Literal["by_lead", "by_condition"] = "by_lead") -> pd.DataFrame:
        """The scores at each step ahead, or the coverage under each condition."""
        if name == "by_condition":
            return pd.DataFrame(map(dict, self._report.by_condition)).set_index("condition")
        if name != "by_lead":
            raise OptionError(f"Unknown table {name!r}. Use 'by_lead' or 'by_condition'.")
        return pd.DataFrame(self._report.lead_rows()).set_index("step")

    def plot(self) -> "Figure":
        """The calibration curve, skill by lead, and coverage by condition."""
        from volt_core.plots.calibration import calibration_chart

        return calibration_chart({self.model.name: self._report})

    def _shown(self) -> pd.DataFrame:
        return self.table()[["points", "crps", "coverage_50", "coverage_90", "skill"]]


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
    cache: ScoreCache | None = None,
    **parts: Unpack[Parts],
) -> Backtest:
    """Refit and forecast from up to `origins` past observations, each seeing only its own past.

    The other arguments are those of `forecast`. `progress` is called with the share done. Skill is
    over the kind's default baseline, fitted to no more history than the model is. Each origin
    draws at most 1,000 paths, and all seeds from 65,536 up draw alike.
    A `cache` saves scoring an origin again, and never changes the result.

    Raises:
        DataError: If no origin can be scored, or a score is not finite.
    """
    whole = TimeSeries.of(series, kind, **parts).observed()
    kind = whole.kind
    labelled = label_model(model, kind, horizon, lookback, whole.weather_driven)
    horizon, n_paths, seed = check_draw(labelled.options, horizon, n_paths, seed)
    n_paths, seed = backtest_draws(n_paths, seed)
    origins = as_count("origins", origins, 1)
    # No more than the service loads, so that the two agree.
    sizes = labelled.lookback, horizon, origins
    history = whole.select(slice(-max(backtest_span(*sizes), span_with_eves(whole, *sizes)), None))
    baseline = label_model(default_baseline(kind), kind, horizon, None)
    is_baseline = baseline.label == labelled.label
    where = resolve_device(device)
    planned = anchored_origins(history, horizon, labelled.lookback, origins)
    draw = Draw(horizon, n_paths, (seed,), where, counter(progress, len(planned)), cache)
    trial = run_trial(history, planned, [labelled], draw)
    scores = trial.scores[labelled.label]
    moves = trial_moves(history, trial, labelled, draw, labelled.lookback)

    baseline = replace(baseline, lookback=min(baseline.lookback, labelled.lookback))
    # Progress still reports, as that is where a cancelled job stops.
    draw = replace(draw, advance=lambda _: progress(1.0) if progress else None)
    reference = (
        scores.crps if is_baseline else _baseline_crps(history, trial.origins, baseline, draw)
    )
    slots = time_slots(window_times(history, trial.origins, horizon))
    by_condition = coverage_by_condition(scores.rank, slots, moves, n_paths)
    raw = raw_errors(history, trial.origins, horizon, labelled.lookback, cache)
    notes = input_warnings(labelled.options, [history], scores.crps, raw)
    report = Calibration(
        **summarise(scores, baseline.label, reference, slots),
        scale=score_scale(kind).name,
        n_paths=n_paths,
        skipped_origins=len(trial.refusals),
        unconverged_fits=trial.unconverged[labelled.label],
        value_at_risk=var_tests(scores.rank[:, 0], history.steps[trial.origins], n_paths),
        by_condition=by_condition,
        raw_weather=weather_skill(scores.crps, raw, slots, kind),
        warnings=[*screen(history).warnings, *notes, *warnings_of(by_condition)],
    )
    positions = trial.origins + len(whole) - len(history)
    return Backtest(labelled.options, whole, positions, scores, len(trial.refusals), report)


def _baseline_crps(
    history: TimeSeries, origins: np.ndarray, baseline: LabelledModel, draw: Draw
) -> np.ndarray:
    """NaN where the baseline fails, which costs the model its skill figure and nothing else."""
    crps = np.full((len(origins), draw.horizon), np.nan)
    only = replace(draw, crps_only=True)
    for origin, found in score_origins(history, origins.tolist(), baseline, only):
        if isinstance(found, np.ndarray):
            crps[origins == origin] = found
    return np.where(np.isinf(crps), np.nan, crps)
