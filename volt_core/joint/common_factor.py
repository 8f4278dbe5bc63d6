"""Correlation that changes: stocks move as one after the market falls, and apart when it is calm.

The first principal component of the innovations gets `auto`'s volatility model of its own.
"""

import numpy as np

from volt_core.models.auto.volatility import fit_volatility
from volt_core.options.auto import AutoOptions

# Keeps a step on which nothing moved from reading as no volatility at all.
_LEAST_SQUARE = 1e-6
_STRENGTH_BOUNDS = (0.25, 4.0)


def forecast_strength(
    innovations: np.ndarray,
    weights: np.ndarray,
    correlation: np.ndarray,
    steps_per_year: float,
    options: AutoOptions,
    horizon: int,
) -> np.ndarray:
    """The factor's variance at each future step, over what it was in `correlation`."""
    factor = np.nan_to_num(innovations) @ _first_component(correlation)[1]
    squared = factor**2 + _LEAST_SQUARE
    # The factor of a few series is smaller than that of all, without being calmer.
    present = np.isfinite(innovations).mean(axis=1)
    squared[present < np.median(present[-len(present) // 4 :]) * 0.8] = np.nan
    fit = fit_volatility(squared, np.sign(factor), np.ones(len(factor)), steps_per_year, options)
    usual = np.average(fit.fitted**2, weights=weights)
    return (fit.central_variance(horizon) / usual).clip(*_STRENGTH_BOUNDS)


def strengthen(normals: np.ndarray, correlation: np.ndarray, strength: np.ndarray) -> np.ndarray:
    """Scale the factor's variance in (steps, series, pairs) normals, which stay standard."""
    variance, loadings = _first_component(correlation)
    extra = (np.sqrt(strength) - 1)[:, None] * (loadings @ normals)
    normals += extra[:, None] * loadings[:, None]
    normals /= np.sqrt(1 + np.outer(strength - 1, variance * loadings**2))[:, :, None]
    return normals


def _first_component(correlation: np.ndarray) -> tuple[float, np.ndarray]:
    """Signed so that a fall of the factor is a fall of most series."""
    variances, components = np.linalg.eigh(correlation)
    return variances[-1], np.copysign(1, components[:, -1].sum()) * components[:, -1]
