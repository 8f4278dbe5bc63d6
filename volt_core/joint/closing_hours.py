"""Markets that close at different hours: the earlier one shows part of the news a step late.

One step's correlation then understates a week's. The sign of it is that one series leads the
other and not the reverse, since whatever two series share at one close lags both ways alike.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from volt_core.joint.dependence import ONE_BAND, Dependence, estimate_dependence

# Sums of this many steps hold four fifths of the late news, and are still many.
_WEEK = 5
# The chance of finding a lead in a panel that has none, however many series it has.
_FALSE_ALARM = 0.002
# Once a panel has a lead, a pair's counts from none to all between these standard errors.
_DOUBTFUL, _CLEAR = 2.0, 3.0


def with_late_news(returns: Dependence, innovations: np.ndarray, weights: np.ndarray) -> Dependence:
    """`returns`, with the correlation that comes a step late if any series leads another."""
    count, filled = innovations.shape[1], np.nan_to_num(innovations)
    leads = _leads(filled)
    if count < 2 or leads.max() < -ndtri(_FALSE_ALARM / (count * (count - 1))):
        return returns
    sums = np.lib.stride_tricks.sliding_window_view(filled, _WEEK, axis=0).sum(axis=-1)
    sums[np.isnan(innovations[_WEEK - 1 :])] = np.nan
    weekly = estimate_dependence(sums, weights[_WEEK - 1 :], ONE_BAND, None, _WEEK / 1.5).one_step
    late = (weekly - returns.one_step) * _WEEK / (_WEEK - 1)
    return replace(returns, late=late * np.interp(leads, [_DOUBTFUL, _CLEAR], [0, 1]))


def _leads(innovations: np.ndarray) -> np.ndarray:
    """By how many standard errors each pair's two correlations at a lag of one step differ."""
    now, before = innovations[1:], innovations[:-1]
    products, squares, own = now.T @ before, (now**2).T @ before**2, now * before
    # The added 1 keeps rounding from counting as a lead between copies.
    return np.abs(products - products.T) / np.sqrt(squares + squares.T - 2 * own.T @ own + 1)
