"""What a joint model gives, and what a joint forecast returns."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from volt_core.options import ModelOptions
from volt_core.result import Forecast, Simulation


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
class JointForecast:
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
