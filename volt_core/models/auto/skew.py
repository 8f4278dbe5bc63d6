"""Skewed shocks: a noncentral Student-t, whose large moves lean one way.

    ε = (f z + γ (f - E[f])) / c,  f = √(ν / χ²)

γ < 0 makes falls go further than rises. The mean stays 0, and c keeps the Student-t's variance.
"""

import math

import numpy as np
from scipy.special import gammaln

# γ has a normal prior, centred on this times leverage⁴. Skew and leverage both come from the market
# as a whole: that is about -1.3 for an index, -0.3 for one firm and 0 for a currency.
_PRIOR_BY_LEVERAGE = -3.0
_PRIOR_WIDTH = {"stock": 0.35, "fx": 0.2}
_LARGEST = 2.0
_GRID = np.linspace(-12, 12, 97)


def mean_factor(dof: np.ndarray | float) -> np.ndarray:
    """E[f]."""
    return np.sqrt(dof / 2) * np.exp(gammaln((dof - 1) / 2) - gammaln(dof / 2))


def skewed_deviation(skew: np.ndarray | float, dof: np.ndarray) -> np.ndarray:
    """c."""
    return np.sqrt(1 + skew**2 * (1 - mean_factor(dof) ** 2 * (dof - 2) / dof))


def fit_skew(residuals: np.ndarray, dof: float, leverage: float, kind: str) -> float:
    """The posterior mean of γ, by one scoring step from 0. `residuals` have variance 1, or are NaN.

    The score is bounded, so no one crash or bad value decides it. Errors in the volatility make it
    noisier without making it steeper, so its slope comes from the model and its noise from data.
    """
    x = residuals[~np.isnan(residuals)].clip(-6, 6) * math.sqrt(dof / (dof - 2))
    scores = _score(x - x.sum() / max(len(x), 1), dof)
    density = (1 + _GRID**2 / dof) ** (-(dof + 1) / 2)
    slope = len(x) * (_score(_GRID, dof) ** 2 @ density) / density.sum()
    trust = slope / max(scores @ scores, slope, 1e-12)
    prior, width = _PRIOR_BY_LEVERAGE * leverage**4, _PRIOR_WIDTH[kind]
    skew = (trust * scores.sum() + prior / width**2) / (trust * slope + 1 / width**2)
    return float(min(max(skew, -_LARGEST), _LARGEST))


def _score(x: np.ndarray, dof: float) -> np.ndarray:
    """The slope of the log density in γ, at γ = 0."""
    precision = (dof + 1) / (dof + x * x)  # E[1 / f²] given x
    root = math.exp(math.lgamma(dof / 2 + 1) - math.lgamma((dof + 1) / 2)) / (dof / 2 + 0.5) ** 0.5
    return x * (root * np.sqrt(precision) - mean_factor(dof) * precision)
