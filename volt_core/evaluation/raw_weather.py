"""The weather forecast as it came, which a model that reads it has to beat."""

from collections.abc import Sequence

import numpy as np

from volt_core.data.covariate_table import forecast_speed
from volt_core.data.series import TimeSeries
from volt_core.evaluation.cases import past_at
from volt_core.evaluation.origins import outcomes_after
from volt_core.evaluation.reports import WeatherSkill
from volt_core.evaluation.reuse import ScoreCache, digest
from volt_core.evaluation.skill import describe_skill, measure_skill
from volt_core.options import ModelOptions, unused_inputs

_CURVE_POINTS, _FEWEST_IN_A_POINT = 25, 8
_MEANING = {
    "wind": "the raw weather forecast",
    "power": "the raw weather forecast through the site's past power curve",
}
_UNDATED = (
    "Some covariates have no `issued` time, so they count as known at every origin. If they were "
    "measured or revised later, or are fresher than a forecast's will be, these scores flatter it."
)


def raw_errors(
    history: TimeSeries,
    origins: np.ndarray,
    horizon: int,
    lookback: int,
    cache: ScoreCache | None = None,
) -> np.ndarray:
    """(origins, horizon): the absolute errors of the raw forecast, which are also its CRPS."""
    errors = np.full((len(origins), horizon), np.nan)
    for row, origin in enumerate(origins if history.weather_driven else ()):
        past = past_at(history, origin, lookback, horizon)
        key = digest("raw", past, horizon) if cache else b""
        raw = cache.get(key) if cache else None
        if raw is None:
            raw = _raw_forecast(past, horizon)[None]
        if cache:
            cache.put(key, raw)
        errors[row] = np.abs(raw[0] - outcomes_after(history, origin, horizon))
    return errors


def weather_skill(
    crps: np.ndarray, raw: np.ndarray, slots: np.ndarray, kind: str
) -> WeatherSkill | None:
    """None if no outcome had a forecast of the wind's speed."""
    paired = ~np.isnan(crps + raw)
    if not paired.any():
        return None
    skill = measure_skill(crps, raw, slots)
    summary = describe_skill(_MEANING[kind], **skill)
    return WeatherSkill(points=paired.sum(), crps=raw[paired].mean(), summary=summary, **skill)


def input_warnings(
    options: ModelOptions, histories: Sequence[TimeSeries], crps: np.ndarray, raw: np.ndarray
) -> list[str]:
    """What a backtest should say of the inputs of its series."""
    found = {warning for history in histories for warning in unused_inputs(options, history)}
    kind = histories[0].kind
    if kind == "power" and any(history.capacity is None for history in histories):
        found.add("No capacity was given, so each origin takes the highest value before it.")
    given = [history.covariates for history in histories if history.covariates is not None]
    if kind in options.inputs.get("covariates", ()) and given:
        if any(np.isnat(covariates.issued).any() for covariates in given):
            found.add(_UNDATED)
        if kind in _MEANING and (missed := np.isnan(raw[~np.isnan(crps)]).mean()) > 0.05:
            found.add(f"{missed:.0%} of the outcomes had no forecast of the speed at their origin.")
    return sorted(found)


def _raw_forecast(past: TimeSeries, horizon: int) -> np.ndarray:
    """The forecast speed. For power, the median of the past output at such forecast speeds."""
    nothing, speed = np.full(horizon, np.nan), forecast_speed(past, past.ahead(horizon))
    if speed is None:
        return nothing
    before, speeds = np.split(speed.to_numpy(), [len(past)])
    if past.kind == "wind":
        return speeds
    order = np.argsort(before)[: np.count_nonzero(~np.isnan(before))]
    if len(order) < 2 * _FEWEST_IN_A_POINT:
        return nothing
    groups = np.array_split(order, min(_CURVE_POINTS, len(order) // _FEWEST_IN_A_POINT))
    curve = [[np.median(each[rows]) for rows in groups] for each in (before, past.values)]
    return np.interp(speeds, curve[0], curve[1]).clip(0, past.capacity)
