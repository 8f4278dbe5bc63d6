"""Each step's distribution given the weather forecast, learnt from past forecasts of like lead."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from volt_core.data.covariate_table import Issues, issued_columns
from volt_core.data.series import TimeSeries
from volt_core.models.auto.weather.features import weather_features
from volt_core.models.auto.weather.marginals import SCORES, Bins, drawn_towards
from volt_core.models.auto.weather.stoppages import held_rows
from volt_core.models.auto.weather.timeline import HOUR, Timeline

_FEWEST_ROWS, _FEWEST_DAYS, _AMPLE_DAYS = 48, 3, 30
_BLOCK_HOURS, _FEWEST_BLOCKS = 48, 16
_SMOOTHING_HOURS = 0.8
# The trees cannot tell apart this many of the highest forecast speeds.
_HIGHEST_ROWS = 16
_FAR_BEYOND = 1.2
# For power, the trees are offered the regression's mean this many times, so that many splits can
# use it. Wind follows its forecast simply enough that the mean adds only noise.
_MEAN_COPIES = 3


class NoGuidance(Exception):
    """The weather forecast cannot be used. The message says why."""


@dataclass(frozen=True)
class Guidance:
    """`quantiles` are (rows, SCORES), NaN where the weather forecast does not reach.

    `held` marks the rows of stoppages, which were not learnt from. `by_lead` has the hours before
    each group of leads, and the quantiles that its forecasts gave.
    """

    quantiles: np.ndarray
    held: np.ndarray
    days: float
    warnings: tuple[str, ...]
    by_lead: dict[float, np.ndarray]


def learn_guidance(
    history: TimeSeries, timeline: Timeline, values: np.ndarray, bins: Bins, cycle: bool
) -> Guidance:
    """`values` has one for each row of the timeline.

    Raises:
        NoGuidance: If it covers none of the horizon, or too little of the history.
    """
    columns, main, warnings = _usable(issued_columns(history, timeline.index), timeline, values)
    learner = _Learner(timeline, columns, main, values.copy(), bins, cycle)
    latest = columns[main].latest()
    reached = ~np.isnan(latest)
    by_lead = {}
    quantiles, unmatched = np.full((len(timeline), len(SCORES)), np.nan), []
    for start, as_of in _lead_groups(
        timeline, dated=bool(np.nan_to_num(columns[main].age()).any())
    ):
        rows = reached & ((timeline.leads > start) | (start == 0))
        if not rows[timeline.future].any():
            break
        missed = np.isnan(columns[main].latest(as_of))
        if not _enough(timeline, ~missed & ~np.isnan(values)):
            unmatched.append(start)
            if start:
                continue
        if as_of is not None and not start:
            # Every past row needs a score, if only from a fresher forecast.
            as_of = np.where(missed, timeline.times[-1], as_of)
        found = by_lead[start] = learner.quantiles(as_of, first=not start)
        rows &= ~np.isnan(found[:, 0])
        quantiles[rows] = found[rows]
    if unmatched:
        lead = f"more than {unmatched[0]:g} hours ahead" if unmatched[0] else "in advance"
        warnings.append(
            f"Too few past weather forecasts were issued {lead}, so fresher ones were learnt from "
            "and the bands may be too narrow. Send past forecasts as they were issued."
        )
    learnt = reached & ~np.isnan(values)
    peak, record = np.nanmax(latest[timeline.future]), latest[learnt].max()
    if main == "speed" and peak > _FAR_BEYOND * record:
        guess = (
            "output is a guess, and allows for no cut-out" if bins.bounded else "wind is a guess"
        )
        warnings.append(
            f"The forecast speed reaches {peak:.3g}, and the highest learnt from is {record:.3g}. "
            f"There the {guess}. Check its unit, or send a longer history."
        )
    days = learnt.sum() * timeline.hours / 24
    if days < _AMPLE_DAYS:
        warnings.append(
            f"The weather forecast overlaps only {days:.0f} days of the history, so the bands are "
            f"rough. Send at least {_AMPLE_DAYS} days of past forecasts."
        )
    held = np.isnan(learner.values) & ~np.isnan(values)
    return Guidance(quantiles, held, days, tuple(warnings), by_lead)


def _usable(
    columns: dict[str, Issues], timeline: Timeline, values: np.ndarray
) -> tuple[dict[str, Issues], str, list[str]]:
    """The columns to learn from, the name of the main one, and a warning of any left out."""
    latest = {name: column.latest() for name, column in columns.items()}
    ahead = {name: (~np.isnan(each[timeline.future])).sum() for name, each in latest.items()}
    past = {name: ~np.isnan(each + values) for name, each in latest.items()}
    if not any(ahead.values()):
        raise NoGuidance(
            "no row that was issued by the last observation reaches the steps ahead. Send a newer "
            "weather forecast, or the observations up to its issue"
        )
    able = [name for name in columns if ahead[name] and _enough(timeline, past[name])]
    if not able:
        raise NoGuidance(
            f"it overlaps only {max(each.sum() for each in past.values())} observations, and "
            f"learning from it takes {_FEWEST_ROWS} over {_FEWEST_DAYS} days. Send past ones too"
        )

    def relevance(name: str) -> float:
        with np.errstate(all="ignore"):
            correlation = np.corrcoef(latest[name][past[name]], values[past[name]])[0, 1]
        return abs(np.nan_to_num(correlation))

    main = "speed" if "speed" in able else max(able, key=relevance)
    kept = {
        name: columns[name]
        for name in able
        if 2 * ahead[name] >= ahead[main] and 2 * past[name].sum() >= past[main].sum()
    }
    warnings = []
    if left_out := [repr(name) for name in columns if name not in kept]:
        warnings.append(
            f"Covariates with too many gaps in the history or ahead were left out: "
            f"{', '.join(left_out)}."
        )
    if main != "speed":
        warnings.append(f"No covariate is a usable wind speed, so {main!r} stands in for it.")
    return kept, main, warnings


def _enough(timeline: Timeline, rows: np.ndarray) -> bool:
    return bool(rows.sum() >= max(_FEWEST_ROWS, _FEWEST_DAYS * 24 / timeline.hours))


def _lead_groups(timeline: Timeline, dated: bool) -> Iterator[tuple[float, np.ndarray | None]]:
    """The first day ahead, the second, the next two and so on: the hours before each, and `as_of`.

    A past row is seen from an earlier origin at the same time of day, at a lead within the group.
    """
    if not dated:
        yield 0.0, None
        return
    origin = timeline.times[timeline.future.start - 1]
    start, width = 0.0, max(24.0, timeline.hours)
    while True:
        origins = (np.ceil((timeline.leads - start) / width) - 1) * width
        yield start, origin + (origins * HOUR).round().astype(np.int64)
        start = width = start + width


@dataclass
class _Learner:
    timeline: Timeline
    columns: dict[str, Issues]
    main: str
    values: np.ndarray
    bins: Bins
    cycle: bool

    def quantiles(self, as_of: np.ndarray | None, first: bool) -> np.ndarray:
        """NaN where no forecast reaches. The `first` call takes stoppages out of `values`."""
        # Imported here, since scikit-learn takes a second to load.
        from threadpoolctl import threadpool_limits

        from volt_core.models.auto.weather.learning import forest_histograms, kernel_ridge

        timeline, rng = self.timeline, np.random.default_rng(0)
        speed = self.columns[self.main].latest(as_of)
        rows = np.flatnonzero(~np.isnan(speed))
        features = weather_features(timeline, self.columns, self.main, as_of, self.cycle)[rows]
        seen = ~np.isnan(self.values[rows])
        # Far from all that it has seen, the regression would fall back to the overall mean.
        features = features.clip(features[seen].min(axis=0), features[seen].max(axis=0))
        size = np.clip(_BLOCK_HOURS / timeline.hours, 1, seen.sum() / _FEWEST_BLOCKS)
        # The last half block counts as future. Else the fit would learn the latest error, and the
        # filter add it again.
        counts = seen.cumsum()
        blocks = np.where(counts > counts[-1] - size / 2, -1, counts // size).astype(int)
        expected = np.full(len(timeline), np.nan)
        with threadpool_limits(1):
            expected[rows] = kernel_ridge(features, self.values[rows], blocks, rng)
            held = held_rows(timeline, self.values, expected) if first else np.zeros(1, bool)
            if held.any() and _enough(timeline, seen & ~held[rows]):
                self.values[held] = np.nan
                expected[rows] = kernel_ridge(features, self.values[rows], blocks, rng)
        values, bins = self.values[rows], self.bins
        # The row's number lets the trees prefer recent weeks, where a site has changed.
        table = np.column_stack([features, rows, *[expected[rows]] * (_MEAN_COPIES * bins.bounded)])
        histograms = forest_histograms(table, values, bins.index(values), len(bins), blocks, rng)
        own = bins.quantiles(histograms, seen.sum() * timeline.hours / 24)
        if bins.bounded:
            own = drawn_towards(own, expected[rows])
        elif self.main == "speed" and (top := np.sort(speed[rows][seen])[-_HIGHEST_ROWS:].mean()):
            # Trees cannot extrapolate, so a storm is the strongest wind seen, scaled up.
            own *= np.maximum(speed[rows, None] / top, 1)
        found, weight = np.zeros((len(timeline), len(SCORES))), np.zeros((len(timeline), 1))
        found[rows], weight[rows] = own, 1
        found, near = (timeline.smoothed(each, _SMOOTHING_HOURS) for each in (found, weight))
        return found / np.where(weight, near, np.nan)
