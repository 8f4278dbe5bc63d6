"""What a forecast returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from volt_core.data.coercion import Table, as_zone
from volt_core.data.conditions import shows_event
from volt_core.data.covariate_table import forecast_speed
from volt_core.data.levels import DEFAULT_LEVELS, level_name, tidy_levels
from volt_core.data.series import TimeSeries
from volt_core.data.times import in_words, plain_times
from volt_core.data.units import factor
from volt_core.display import Summarised, with_warnings
from volt_core.errors import OptionError
from volt_core.options import ModelOptions

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, eq=False)
class Simulation:
    """What a model makes of a history.

    Attributes:
        paths: (n_paths, horizon), in the series' own units.
        log_density: Takes one value a step; gives the log of each one's density in the series' own
            units, or the log of its probability for calm wind, no power and full power.
        parameters: Fitted values, by name.
        volatility: One step's standard deviation on the model's scale, at each fitted observation.
        volatility_paths: The same for each future step, (n_paths, horizon).
    """

    paths: np.ndarray = field(repr=False)
    log_density: Callable[[np.ndarray], np.ndarray] = field(repr=False)
    parameters: dict[str, float]
    volatility: np.ndarray | None = field(default=None, repr=False)
    volatility_paths: np.ndarray | None = field(default=None, repr=False)
    converged: bool = True
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class Forecast(Simulation, Summarised):
    """Sample paths of the steps after the last observation, and how they were made."""

    model: ModelOptions
    history: TimeSeries = field(repr=False)
    seed: int
    device: str
    # In a joint forecast, the steps from this series' last observation to the shared origin.
    behind: int = 0

    @cached_property
    def times(self) -> pd.DatetimeIndex | None:
        """The time of each step, on the series' calendar. None for a bare array."""
        times = self.history.ahead(self.behind + self.paths.shape[1])
        return None if times is None else times[self.behind :]

    @cached_property
    def event_times(self) -> pd.DatetimeIndex | None:
        """The times of the history and of the steps that first show an event. None without any."""
        ahead = self.history.ahead(self.behind + self.paths.shape[1])
        if not self.history.events or self.history.times is None or ahead is None:
            return None
        times = self.history.times.append(ahead)
        return times[shows_event(self.history, times)]

    def quantiles(self, levels: ArrayLike) -> np.ndarray:
        """(len(levels), horizon). All come from the same paths, so they never cross."""
        return path_quantiles(self.paths, levels)

    def bands(
        self,
        levels: Sequence[float] = DEFAULT_LEVELS,
        *,
        unit: str | None = None,
        timezone: str | None = None,
    ) -> pd.DataFrame:
        """By time: `step`, and a column for each level, such as `p5` and `p97_5`.

        `unit` converts from the series' own, and `timezone` moves times of day but not dates.
        """
        bands = self._viewed(self._by_level(levels), unit, timezone).rename(columns=level_name)
        bands.insert(0, "step", np.arange(1, len(bands) + 1))
        return bands

    def plot(
        self,
        levels: Sequence[float] = DEFAULT_LEVELS,
        *,
        title: str | None = None,
        ax: "Axes | None" = None,
        unit: str | None = None,
        timezone: str | None = None,
    ) -> "Figure":
        """A fan chart of the bands after the latest history, in a new figure or on `ax`."""
        from volt_core.plots.fan import fan_chart

        history = self._viewed(self.history.to_pandas(), unit, timezone)
        bands = self._viewed(self._by_level(levels), unit, timezone)
        events = None if self.event_times is None else self._local(self.event_times, timezone)
        if self.times is None:
            history.index -= history.index[-1] + self.behind
        title = (title or self.history.name or "Forecast") + (f" ({unit})" if unit else "")
        subtitle = "" if ax else self._method(" · ")
        speed = forecast_speed(self.history, self.times) if self.history.kind == "wind" else None
        weather = None if speed is None else self._viewed(speed, unit, timezone)
        return fan_chart(
            history, bands, title=title, subtitle=subtitle, events=events, weather=weather, axes=ax
        )

    def summary(self) -> str:
        """How it was made, where it ends, and any warnings."""
        name = f" of {self.history.name}" if self.history.name else ""
        return with_warnings(
            [f"Forecast{name}: {self._method(', ')}.", self.outlook()], self.warnings
        )

    def outlook(self) -> str:
        """The last value, and the median and 90% band at the last step."""
        low, median, high = path_quantiles(self.paths[:, -1], [0.05, 0.5, 0.95])
        end = "the last step" if self.times is None else in_words(self.times[-1])
        return (
            f"From {self.history.values[-1]:.6g}, the median at {end} is {median:.6g}, and the "
            f"90% band is {low:.6g} to {high:.6g}."
        )

    def _method(self, separator: str) -> str:
        n_paths, horizon = self.paths.shape
        origin = "" if self.times is None or self.behind else f" from {self.history.place(-1)}"
        fit = f"model {self.model.name}, fitted to {len(self.history):,} observations"
        return separator.join([f"{horizon:,} steps{origin}", fit, f"{n_paths:,} paths"])

    def _by_level(self, levels: Sequence[float]) -> pd.DataFrame:
        levels = tidy_levels(levels)
        steps = pd.RangeIndex(1, self.paths.shape[1] + 1)
        index = steps if self.times is None else self.times.rename("time")
        return pd.DataFrame(self.quantiles(levels).T, index, levels)

    def _viewed(self, table: Table, unit: str | None, timezone: str | None) -> Table:
        converted = table * factor(self.history.unit, unit)
        return converted.set_axis(self._local(table.index, timezone))

    def _local(self, times: pd.Index, timezone: str | None) -> pd.Index:
        if timezone is None:
            return times
        zone, past = as_zone(timezone), self.history.times
        if past is None:
            raise OptionError("timezone needs a series with times. Give it a DatetimeIndex.")
        if plain_times(past).tz is None and past.is_normalized:
            return times
        return (times if past.tz else times.tz_localize("UTC")).tz_convert(zone)

    def _shown(self) -> pd.DataFrame:
        return self.bands([0.05, 0.25, 0.5, 0.75, 0.95])


def path_quantiles(paths: np.ndarray, levels: ArrayLike) -> np.ndarray:
    """Quantiles over the first axis, interpolated as `numpy.quantile` does."""
    from volt_core.simulation.sorting import sorted_paths  # the API must not load the kernels

    return quantiles_of_sorted(sorted_paths(paths), levels)


def quantiles_of_sorted(ordered: np.ndarray, levels: ArrayLike) -> np.ndarray:
    wanted = np.asarray(levels, dtype=np.float64)
    if not ((wanted >= 0) & (wanted <= 1)).all():
        raise OptionError(f"Quantile levels lie between 0 and 1, such as 0.95; got {wanted}.")
    rank = wanted * (len(ordered) - 1)
    below, above = ordered[np.floor(rank).astype(int)], ordered[np.ceil(rank).astype(int)]
    share = (rank % 1).reshape(rank.shape + (1,) * (ordered.ndim - 1))
    return np.minimum(below + share * (above - below), above)
