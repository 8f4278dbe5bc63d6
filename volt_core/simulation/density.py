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
from volt_core.simulation.compiled import compiled

# Leaves room to add up the heights of any number of paths.
_NARROWEST = 1e-290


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
    return censored_log_density(z, spreads, *slopes_and_sides(transform, values))


def slopes_and_sides(transform: Transform, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For `censored_log_density`."""
    calm = (values == 0) & transform.censored
    return transform.slope(np.where(calm, 1.0, values)), -1 * calm


def censored_log_density(
    z: np.ndarray, spreads: np.ndarray, slopes: np.ndarray, sides: np.ndarray
) -> np.ndarray:
    """The same from each value's (steps, n_paths) standard scores, and the slope of its scale.

    A value whose side is -1 or 1 stands for all below or above it, and gets their probability.
    """
    heights, nearest = _exponents(z)
    np.exp(heights, out=heights)
    heights /= spreads
    bound = sides != 0
    with np.errstate(divide="ignore"):
        found = np.log(heights.sum(axis=1)) - nearest - 0.5 * math.log(2 * math.pi)
    if bound.any():
        found[bound] = logsumexp(log_ndtr(-sides[bound, None] * z[bound]), axis=1)
    return found - math.log(z.shape[1]) + np.where(bound, 0, np.log(slopes))


@compiled
def _exponents(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """-z²/2, raised so that each step's greatest is 0, and by how much. Nothing then underflows."""
    exponents, nearest = np.empty(z.shape), np.empty(len(z))
    for step in range(len(z)):
        least = 1e300
        for path in range(z.shape[1]):
            half_square = 0.5 * z[step, path] ** 2
            least = half_square if half_square < least else least
        for path in range(z.shape[1]):
            exponents[step, path] = least - 0.5 * z[step, path] ** 2
        nearest[step] = least
    return exponents, nearest


@compiled
def integrate_mean_shock(
    paths: np.ndarray, shocks: np.ndarray, raised: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The standard scores of `values`, and the spreads, for paths linear in their Gaussian shocks.

    `raised` is where each path goes when 1 is added to all its shocks. The mean of a path's first t
    shocks is N(0, 1/t) and independent of the rest of the path, so integrating it out is exact. It
    carries nearly all of the variance, which keeps the tails of the mixture smooth.
    """
    z, spreads, totals = np.empty(paths.shape), np.empty(paths.shape), np.zeros(len(paths.T))
    for step, value in enumerate(values):
        share = 1 / (step + 1)
        root = math.sqrt(share)
        for path in range(len(totals)):
            totals[path] += shocks[step, path]
            response = raised[step, path] - paths[step, path]
            spreads[step, path] = spread = max(abs(response), _NARROWEST) * root
            z[step, path] = (value - paths[step, path] + response * totals[path] * share) / spread
    return z, spreads
