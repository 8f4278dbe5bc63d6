"""Uncertainty over hyperparameters, as weights on a fixed set of draws from their prior.

A weighted set cannot fail to converge, costs the same on every series, and lets each path carry
its own hyperparameters.
"""

from functools import cache

import numpy as np
from scipy.stats import norm, qmc


@cache
def standard_draws(count: int, dimensions: int) -> np.ndarray:
    """(dimensions, count) standard normals, spread evenly. `count` is a power of two."""
    points = qmc.Sobol(dimensions, rng=np.random.default_rng(0)).random(count)
    strata = points.argsort(axis=0).argsort(axis=0)
    return np.ascontiguousarray(norm.ppf((strata + 0.5) / count).T)


def posterior_weights(log_likelihoods: np.ndarray, temper: float, uncertain: bool) -> np.ndarray:
    """`temper` below 1 discounts the evidence: the model is not the truth, and regimes change."""
    if not uncertain:
        return np.eye(len(log_likelihoods))[np.nanargmax(log_likelihoods)]
    weights = np.nan_to_num(np.exp(temper * (log_likelihoods - np.nanmax(log_likelihoods))))
    return weights / weights.sum()


def assign_to_paths(weights: np.ndarray, n_paths: int, rng: np.random.Generator) -> np.ndarray:
    """A candidate for each path, in proportion to the weights. A pair of paths shares one.

    Shuffled, so that any run of paths is a fair sample.
    """
    pairs = (n_paths + 1) // 2
    chosen = np.searchsorted(weights.cumsum(), (np.arange(pairs) + rng.random()) / pairs)
    return np.repeat(rng.permutation(np.minimum(chosen, len(weights) - 1)), 2)[:n_paths]
