"""Skewed shocks: a noncentral Student-t, whose large moves lean one way.

    ε = (f z + γ (f - E[f])) / c,  f = √(ν / χ²)

γ < 0 makes falls go further than rises. The mean stays 0, and c keeps the Student-t's variance.
"""

import math

import numpy as np
from scipy.special import gammaln

# Normal priors on γ: (mean, standard deviation). A currency pair has no natural direction.
SKEW_PRIOR = {"stock": (-0.2, 0.3), "fx": (0.0, 0.15)}
_LARGEST = 1.0


def mean_factor(dof: np.ndarray | float) -> np.ndarray:
    """E[f]."""
    return np.sqrt(dof / 2) * np.exp(gammaln((dof - 1) / 2) - gammaln(dof / 2))


def fit_skew(residuals: np.ndarray, dof: float, kind: str) -> float:
    """The posterior mean of γ, by one scoring step from 0. `residuals` have variance 1, or are NaN.

    The score is bounded, so no one crash or bad value decides it.
    """
    x = residuals[~np.isnan(residuals)].clip(-6, 6) * math.sqrt(dof / (dof - 2))
    x -= x.sum() / max(len(x), 1)
    precision = (dof + 1) / (dof + x * x)  # E[1 / f²] given x
    root = math.exp(math.lgamma(dof / 2 + 1) - math.lgamma((dof + 1) / 2)) / (dof / 2 + 0.5) ** 0.5
    scores = x * (root * np.sqrt(precision) - mean_factor(dof) * precision)
    prior, width = SKEW_PRIOR[kind]
    skew = (scores.sum() + prior / width**2) / (scores @ scores + 1 / width**2)
    return float(np.clip(skew, -_LARGEST, _LARGEST))
