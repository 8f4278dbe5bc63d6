"""The density of a forecast, as a mixture with one Gaussian for each path."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, logsumexp

from volt_core.data.coercion import as_numbers
from volt_core.data.kinds import PRICE_KINDS
from volt_core.data.series import TimeSeries
from volt_core.data.transforms import Transform
from volt_core.errors import DataError


def checked_log_density(
    log_density: Callable[[np.ndarray], np.ndarray],
    history: TimeSeries,
    horizon: int,
    values: ArrayLike,
) -> np.ndarray:
    """A model's `log_density` for a caller's values: -inf where the kind cannot hold one."""
    values = as_numbers(values, "The argument of log_density")
    if len(values) != horizon:
        raise DataError(
            f"log_density takes one value for each of the {horizon} steps, but got {len(values)}. "
            "Give NaN for a step that has none."
        )
    impossible = np.isinf(values)
    if history.kind != "generic":
        impossible |= values <= 0 if history.kind in PRICE_KINDS else values < 0
    if history.kind == "power":
        impossible |= values > history.ceiling
    return np.where(impossible, -np.inf, log_density(np.where(impossible, np.nan, values)))


def mixture_log_density(
    centres: np.ndarray, spreads: np.ndarray, transform: Transform, values: np.ndarray
) -> np.ndarray:
    """The log density of `values`, one a step, in the series' own units.

    `centres` and `spreads` are (steps, n_paths) on the transform's scale. Where that is censored,
    a value of 0 gets the log of its probability instead.
    """
    z = (transform.forward(values)[:, None] - centres) / spreads
    calm = (values == 0) & transform.censored
    return censored_log_density(z, spreads, transform.slope(np.where(calm, 1.0, values)), -1 * calm)


def censored_log_density(
    z: np.ndarray, spreads: np.ndarray, slopes: np.ndarray, sides: np.ndarray
) -> np.ndarray:
    """The same from each value's (steps, n_paths) standard scores, and the slope of its scale.

    A value whose side is -1 or 1 stands for all below or above it, and gets their probability.
    """
    components = -0.5 * z * z - np.log(spreads) - 0.5 * math.log(2 * math.pi)
    bound = sides != 0
    components[bound] = log_ndtr(-sides[bound, None] * z[bound])
    log_slope = np.where(bound, 0, np.log(slopes))
    return logsumexp(components, axis=1) - math.log(z.shape[1]) + log_slope


def integrate_mean_shock(
    paths: np.ndarray, shocks: np.ndarray, response: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Mixture centres and spreads for paths that are linear in their Gaussian shocks.

    `response` is how far each path moves when 1 is added to all its shocks. The mean of a path's
    first t shocks is N(0, 1/t) and independent of the rest of the path, so integrating it out is
    exact. It carries nearly all of the variance, which keeps the tails of the mixture smooth.
    """
    count = np.arange(1.0, len(shocks) + 1)[:, None]
    spreads = np.maximum(np.abs(response), np.finfo(float).tiny) / np.sqrt(count)
    return paths - response * shocks.cumsum(0) / count, spreads
