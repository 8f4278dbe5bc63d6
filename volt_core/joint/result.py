"""What a joint model gives, and what a joint forecast returns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from volt_core.data.levels import DEFAULT_LEVELS
from volt_core.display import Summarised, with_warnings
from volt_core.options import ModelOptions
from volt_core.result import Forecast, Simulation

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# More series than this do not fit one picture or summary.
_MOST_SHOWN = 12


@dataclass(frozen=True, kw_only=True, eq=False)
class JointSimulation:
    """What a joint model makes of a panel.

    Member i starts at its own last observation, so it has `horizon + panel.behind[i]` steps.
    `members` is read once, in order, and may be a generator.
    """

    members: Iterable[Simulation] = field(repr=False)
    correlations: dict[str, np.ndarray] = field(repr=False)
    parameters: dict[str, float]
    warnings: tuple[str, ...] = ()
    converged: bool = True


@dataclass(frozen=True, kw_only=True, eq=False)
class JointForecast(Summarised):
    """Sample paths of several series, over the steps after the latest time that any of them has.

    Attributes:
        paths: (n_paths, horizon, n_series), in the series' own units. A path is one future of all.
        members: Each series' own forecast, in the order of `names`. Its paths are a view of these.
        correlations: (n_series, n_series) matrices under "volatility" and "returns".
        parameters: Fitted values that the series share. The rest are with each member.
        warnings: About the joint fit. Each member has its own as well.
    """

    paths: np.ndarray = field(repr=False)
    names: list[str]
    members: list[Forecast] = field(repr=False)
    correlations: dict[str, np.ndarray] = field(repr=False)
    parameters: dict[str, float]
    warnings: tuple[str, ...]
    converged: bool
    model: ModelOptions
    seed: int
    device: str

    def quantiles(self, levels: ArrayLike) -> np.ndarray:
        """(len(levels), horizon, n_series)."""
        return np.stack([member.quantiles(levels) for member in self.members], axis=-1)

    @property
    def times(self) -> pd.DatetimeIndex | None:
        """The time of each step: one at which any of the series is expected."""
        return self.members[0].times

    def bands(
        self,
        levels: Sequence[float] = DEFAULT_LEVELS,
        *,
        unit: str | None = None,
        timezone: str | None = None,
    ) -> pd.DataFrame:
        """By time and then series: `series_id`, `step`, and a column for each level."""
        each = {
            name: own.bands(levels, unit=unit, timezone=timezone)
            for name, own in zip(self.names, self.members, strict=True)
        }
        return pd.concat(each, names=["series_id"]).reset_index(0).sort_index(kind="stable")

    def plot(self, levels: Sequence[float] = DEFAULT_LEVELS) -> "Figure":
        """A fan chart of each of the first twelve series. Each member has its own `plot`."""
        from volt_core.plots.fan import fan_grid

        count = min(len(self.names), _MOST_SHOWN)
        return fan_grid(count, lambda number, axes: self.members[number].plot(levels, ax=axes))

    def summary(self) -> str:
        """How it was made, where the first twelve series end, and any warnings."""
        n_paths, horizon, count = self.paths.shape
        pairs = list(zip(self.names, self.members, strict=True))
        lines = [
            f"Joint forecast of {count:,} series: {horizon:,} steps, model {self.model.name}, "
            f"{n_paths:,} paths.",
            *(f"{name}: {member.outlook()}" for name, member in pairs[:_MOST_SHOWN]),
        ]
        own = [f"{name}: {warning}" for name, member in pairs for warning in member.warnings]
        return with_warnings(lines, [*self.warnings, *own])

    def _shown(self) -> pd.DataFrame:
        return self.bands([0.05, 0.5, 0.95])
