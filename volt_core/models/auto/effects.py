"""The effect of covariates on a generic series: a shift for a flag, else a line that may bend."""

import math
from dataclasses import dataclass

import numpy as np

from volt_core.data.covariate_table import covariate_table
from volt_core.data.series import MIN_OBSERVATIONS, TimeSeries
from volt_core.models.auto.components import GENERIC_WIDTH, Component
from volt_core.models.auto.harmonics import new_frequencies, waves
from volt_core.models.auto.seasons import Seasons

# The quantiles at which a line may bend: enough for a U with a flat bottom.
_KNOTS = (0.15, 0.38, 0.62, 0.85)


@dataclass(frozen=True)
class Effect:
    """`columns` cover the history and the future: the covariate and then its bends, in standard
    deviations from their means, and 0 where it is not `known`.
    """

    name: str
    columns: np.ndarray
    known: np.ndarray

    def components(self, slopes: np.ndarray, seasons: Seasons, n: int) -> list[Component]:
        """`slopes` are a first estimate of the columns' coefficients, from `n` observations."""
        columns, parts = self.columns, []
        if not self.known.all():
            columns, unknown = self._filled(slopes, seasons, n)
            parts.append(unknown)
        loadings = {"effect": columns[:, :1], "bend": columns[:, 1:]}
        if columns.shape[1] == 1 and seasons.profile.any():
            # A holiday takes more from the working hours than from the night.
            raised = columns - np.median(columns[:n])
            loadings["seasonal_effect"] = raised * seasons.profile[:, None] / seasons.profile.std()
        return parts + [
            Component(f"{self.name}_{name}", own, math.inf, 0.03, GENERIC_WIDTH, immediate=True)
            for name, own in loadings.items()
            if own.size
        ]

    def _filled(self, slopes: np.ndarray, seasons: Seasons, n: int) -> tuple[np.ndarray, Component]:
        """A missing value is its seasonal mean, plus what is left of the last known departure from
        that. The rest of its effect is one more mean-reverting part, which shows only there.
        """
        clock, known = seasons.clock, self.known
        frequencies = np.empty(0)
        for period in seasons.periods:
            if known.sum() >= 2 * period:
                frequencies = np.r_[frequencies, new_frequencies(period, frequencies, n, 2)]
        design = np.column_stack([np.ones(len(clock)), waves(clock, frequencies)])
        usual = design @ np.linalg.lstsq(design[known], self.columns[known], rcond=1e-6)[0]
        departures = (self.columns - usual) * known[:, None]
        effect = (departures @ slopes)[known]
        covariances = np.fft.irfft(np.abs(np.fft.rfft(effect, 2 * len(effect))) ** 2)
        memory = max(float(np.argmax(covariances <= covariances[0] / math.e)) - 0.5, 0.5)
        last = np.maximum.accumulate(np.where(known, np.arange(len(known)), -1))
        kept = np.where(last < 0, 0, np.exp(-np.abs(clock - clock[last]) / memory))[:, None]
        variance = max(effect.var(), 1e-9)
        unknown = Component(f"{self.name}_unknown", np.sqrt(1 - kept**2), memory, variance, 0.01)
        return usual + kept * departures[last], unknown


def covariate_effects(history: TimeSeries, horizon: int) -> tuple[list[Effect], tuple[str, ...]]:
    """One for each covariate whose effect the history can show, and the warnings."""
    if history.kind != "generic" or history.covariates is None or history.times is None:
        return [], ()
    n, ahead = len(history), history.ahead(horizon)
    table = covariate_table(history, history.times.append(ahead))
    if table.empty:
        return [], ("No covariate was known at the origin, so the forecast uses none.",)
    effects, warnings = [], []
    for name, column in table.items():
        values = np.full(n + horizon, np.nan)
        values[: len(column)] = column.where(np.isfinite(column))
        known = ~np.isnan(values)
        past = values[:n][known[:n]]
        if len(past) < MIN_OBSERVATIONS or np.ptp(past) == 0:
            warnings.append(
                f"The covariate {name!r} is left out: to learn its effect, it must vary and be "
                f"known at {MIN_OBSERVATIONS} or more of the observations fitted."
            )
            continue
        knots = np.setdiff1d(np.quantile(past, _KNOTS, method="nearest"), [past.min(), past.max()])
        columns = np.column_stack([values, np.abs(values[:, None] - knots)]) / np.ptp(past)
        seen = columns[:n][known[:n]]
        effects.append(
            Effect(str(name), np.nan_to_num((columns - seen.mean(0)) / seen.std(0)), known)
        )
        warnings += _doubts(str(name), past, values[n:], n)
    return effects, tuple(warnings)


def _doubts(name: str, past: np.ndarray, future: np.ndarray, n: int) -> list[str]:
    doubts = []
    if (missing := np.isnan(future)).any():
        doubts.append(
            f"The covariate {name!r} is missing at {missing.sum()} of the {len(future)} steps "
            f"ahead, first at step {missing.argmax() + 1}. The bands allow for its usual range."
        )
    if len(past) < 0.95 * n:
        doubts.append(
            f"The covariate {name!r} is missing at {n - len(past)} of the {n} observations fitted, "
            "so its effect is learned from the rest."
        )
    if (np.abs(future - future.clip(past.min(), past.max())) > np.ptp(past) / 2).any():
        doubts.append(
            f"The covariate {name!r} goes far outside its fitted range, {past.min():g} to "
            f"{past.max():g}. Its effect there is a guess. Check its units."
        )
    return doubts
