"""Several models, backtested on the same origins of many series."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Unpack

import numpy as np
import pandas as pd

from volt_core.data.coercion import as_count, is_bars
from volt_core.data.kinds import PRICE_KINDS, Kind, score_scale
from volt_core.data.named import Several, any_weather, by_name, shared_kind
from volt_core.data.power import onto_bounds
from volt_core.data.series import Parts, TimeSeries
from volt_core.errors import DataError
from volt_core.evaluation.compared_models import LabelledModel, resolve_compared
from volt_core.evaluation.coverage import coverage_by_condition, warnings_of
from volt_core.evaluation.origins import choose_origins, none_usable, outcomes_after, window_times
from volt_core.evaluation.raw_weather import input_warnings, raw_errors, weather_skill
from volt_core.evaluation.reports import Comparison, ModelReport, SeriesScores, SkippedSeries
from volt_core.evaluation.scores import PointScores, averages, check_finite, summarise
from volt_core.evaluation.skill import measure_skill, time_slots
from volt_core.evaluation.trials import Draw, Progress, Trial, counter, run_trial, trial_moves
from volt_core.evaluation.var_tests import pool_var_tests, var_tests
from volt_core.forecasting import check_draw
from volt_core.options import DEFAULT_MODEL, Model
from volt_core.simulation.device import Device, resolve_device


@dataclass(frozen=True, eq=False)
class _Scored:
    name: str
    history: TimeSeries
    trial: Trial
    windows: np.ndarray
    # The trial's scores, on the scale that all the series share.
    pooled: dict[str, PointScores]
    moves: dict[str, pd.DataFrame]
    # The errors of the raw weather forecast, on that scale too.
    raw: np.ndarray


def compare(
    series: Several | pd.Series | TimeSeries,
    horizon: int = 100,
    models: Sequence[Model] = (DEFAULT_MODEL,),
    kind: Kind | None = None,
    n_paths: int = 1000,
    seed: int = 0,
    *,
    baseline: Model | None = None,
    origins: int = 25,
    stride: int | None = None,
    lookback: int | None = None,
    as_of: str | datetime | None = None,
    device: str | Device | None = None,
    progress: Progress | None = None,
    **parts: Unpack[Parts],
) -> Comparison:
    """Backtest `models` and a baseline on the same origins and outcomes of each series.

    Args:
        series: A DataFrame with a column for each series, a mapping of names to series, or one
            Series or table of bars. One that cannot be used is in `skipped_series`, with why.
        baseline: What skill is measured over. By default `climatology` for wind and power,
            and otherwise `random_walk`.
        origins: The most origins in each series.
        stride: Observations between origins. By default the horizon, and at least 10.
        lookback: For every model. By default each has its own.
        as_of: Nothing after this time is used.
        parts: As in `forecast`. Each is one for all the series, or a mapping by name.

    Raises:
        DataError: If no series can be scored.
    """
    several = _as_several(series)
    kind = shared_kind(several, kind)
    weather = any_weather(several, kind, parts)
    compared = resolve_compared(models, baseline, kind, horizon, lookback, weather)
    horizon, n_paths, seed = check_draw(compared.baseline.options, horizon, n_paths, seed)
    origins = as_count("origins", origins, 1)
    stride = None if stride is None else as_count("stride", stride, 1)
    where, panel = resolve_device(device), by_name(several, kind, parts, as_of)
    reasons, plans = {}, {}
    for name, given in panel.items():
        try:
            if isinstance(given, DataError):
                raise given
            history = given.observed()
            planned = choose_origins(history, horizon, compared.lookback, origins, stride)
            plans[name] = history, planned
        except DataError as error:
            reasons[name] = str(error)

    relative = kind not in PRICE_KINDS and len(panel) > 1
    forecasts = len(compared.models) * sum(len(planned) for _, planned in plans.values())
    advance, scored = counter(progress, forecasts), []
    for name, (history, planned) in plans.items():
        # By name, so that a series' draws do not depend on which others there are.
        draw = Draw(horizon, n_paths, (seed, zlib.crc32(ascii(name).encode())), where, advance)
        try:
            trial = run_trial(history, planned, compared.models, draw)
            unit = _mean_change(history, trial, compared.lookback) if relative else 1.0
            pooled = _unit_free(history, trial, unit, compared.lookback) if relative else None
        except DataError as error:
            reasons[name] = str(error)
            continue
        windows = window_times(history, trial.origins, horizon)
        moves = {
            each.label: trial_moves(history, trial, each, draw, compared.lookback)
            for each in compared.models
        }
        raw = raw_errors(history, trial.origins, horizon, compared.lookback) / unit
        scored.append(_Scored(name, history, trial, windows, pooled or trial.scores, moves, raw))
    if not scored:
        raise none_usable(reasons)

    scale = "relative" if relative else score_scale(kind).name
    return Comparison(
        models=[
            _report(labelled, compared.baseline.label, scored, scale, n_paths)
            for labelled in compared.models
        ],
        skipped_series=[SkippedSeries(series=n, reason=reasons[n]) for n in panel if n in reasons],
    )


def _as_several(series: Several | pd.Series | TimeSeries) -> Several:
    if isinstance(series, pd.Series | TimeSeries):
        return {"series" if series.name is None else series.name: series}
    if is_bars(series):
        return {"series": series}
    if not isinstance(series, pd.DataFrame | Mapping):
        raise DataError("Give the series as a DataFrame, or as a mapping of names to series.")
    names = [str(name) for name in series]
    if not names or len(set(names)) < len(names):
        raise DataError("Give at least one series, and a different name to each.")
    return series


def _mean_change(history: TimeSeries, trial: Trial, lookback: int) -> float:
    return np.abs(np.diff(history.values[max(trial.origins[0] + 1 - lookback, 0) :])).mean()


def _unit_free(
    history: TimeSeries, trial: Trial, unit: float, lookback: int
) -> dict[str, PointScores]:
    """Scores in units of the series' mean absolute change, so that its own units do not matter."""
    horizon = next(iter(trial.scores.values())).crps.shape[1]
    outcomes = np.array([outcomes_after(history, origin, horizon) for origin in trial.origins])
    # A bound is scored by its probability, which has no units.
    bounds = [history.window(origin + 1, lookback).bounds for origin in trial.origins]
    at_bound = [np.isin(onto_bounds(*pair), pair[1]) for pair in zip(outcomes, bounds, strict=True)]
    shift = np.where(at_bound, 0, np.log(unit))
    scaled = {}
    for label, own in trial.scores.items():
        scaled[label] = PointScores(
            own.rank, own.crps / unit, own.nll - shift, own.absolute_error / unit
        )
        check_finite(scaled[label], label)
    return scaled


def _report(
    labelled: LabelledModel, baseline: str, scored: list[_Scored], scale: str, n_paths: int
) -> ModelReport:
    label = labelled.label
    by_series = [_series_scores(each, label, baseline, n_paths) for each in scored]
    scores = PointScores.stack([each.pooled[label] for each in scored])
    reference = np.vstack([each.pooled[baseline].crps for each in scored])
    slots = time_slots(np.vstack([each.windows for each in scored]))
    moves = pd.concat([each.moves[label] for each in scored])
    by_condition = coverage_by_condition(scores.rank, slots, moves, n_paths)
    histories, raw = [each.history for each in scored], np.vstack([each.raw for each in scored])
    # A baseline is there to do without the inputs.
    only_baseline = label == baseline and len(scored[0].pooled) > 1
    notes = [] if only_baseline else input_warnings(labelled.options, histories, scores.crps, raw)
    return ModelReport(
        **summarise(scores, baseline, reference, slots),
        model=label,
        options=labelled.options.model_dump(mode="json"),
        lookback=labelled.lookback,
        scale=scale,
        n_paths=n_paths,
        skipped_origins=sum(each.skipped_origins for each in by_series),
        unconverged_fits=sum(each.trial.unconverged[label] for each in scored),
        value_at_risk=pool_var_tests([each.value_at_risk for each in by_series]),
        by_series=by_series,
        by_condition=by_condition,
        raw_weather=weather_skill(scores.crps, raw, slots, histories[0].kind),
        warnings=[*notes, *warnings_of(by_condition)],
    )


def _series_scores(scored: _Scored, label: str, baseline: str, n_paths: int) -> SeriesScores:
    trial = scored.trial
    scores = trial.scores[label]
    return SeriesScores(
        **averages(scores),
        **measure_skill(scores.crps, trial.scores[baseline].crps, time_slots(scored.windows)),
        series=scored.name,
        origins=len(trial.origins),
        skipped_origins=len(trial.refusals),
        skip_reason=trial.refusals[-1] if trial.refusals else None,
        value_at_risk=var_tests(scores.rank[:, 0], scored.history.steps[trial.origins], n_paths),
    )
