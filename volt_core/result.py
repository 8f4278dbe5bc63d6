"""What a forecast returns."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from volt_core.data.series import TimeSeries
from volt_core.errors import OptionError
from volt_core.options import ModelOptions


@dataclass(frozen=True, kw_only=True, eq=False)
class Simulation:
    """What a model makes of a history.

    Attributes:
        paths: (n_paths, horizon), in the series' own units.
        log_density: Takes one value a step; gives the log of each one's density in the series' own
            units, or for calm wind the log of its probability.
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
class Forecast(Simulation):
    """Sample paths of the steps after the last observation, and how they were made."""

    model: ModelOptions
    history: TimeSeries = field(repr=False)
    seed: int
    device: str

    def quantiles(self, levels: ArrayLike) -> np.ndarray:
        """(len(levels), horizon). All come from the same paths, so they never cross."""
        return path_quantiles(self.paths, levels)


def path_quantiles(paths: np.ndarray, levels: ArrayLike) -> np.ndarray:
    """Quantiles over the first axis, interpolated as `numpy.quantile` does."""
    wanted = np.asarray(levels, dtype=np.float64)
    if not ((wanted >= 0) & (wanted <= 1)).all():
        raise OptionError(f"Quantile levels lie between 0 and 1, such as 0.95; got {wanted}.")
    # One vectorised sort is several times quicker than numpy's partition at many levels.
    ordered = np.sort(paths, axis=0)
    rank = wanted * (len(paths) - 1)
    below, above = ordered[np.floor(rank).astype(int)], ordered[np.ceil(rank).astype(int)]
    share = (rank % 1).reshape(rank.shape + (1,) * (paths.ndim - 1))
    return np.minimum(below + share * (above - below), above)
