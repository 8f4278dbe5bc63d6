"""Tell the numbers that loggers write for no measurement from measurements that equal them."""

import numpy as np

from volt_core.data.kinds import Kind

_SENTINELS = np.array([99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999, 999999])


def find_sentinels(numbers: np.ndarray, kind: Kind) -> np.ndarray:
    """The negative ones, and for wind the positive ones that the other values do not come near."""
    negative, positive = np.isin(-numbers, _SENTINELS), np.isin(numbers, _SENTINELS)
    if kind != "wind":
        return negative
    ordinary = np.flatnonzero(~(negative | positive | np.isnan(numbers)))
    if positive.any() and len(ordinary):
        at = np.flatnonzero(positive)
        positive[at] = ~_is_plausible(numbers, at, ordinary)
    return negative | positive


def _is_plausible(numbers: np.ndarray, at: np.ndarray, ordinary: np.ndarray) -> np.ndarray:
    """Near a neighbour, as in a storm, or of a usual size. Three in a row are an outage."""
    values, others = numbers[at], numbers[ordinary]
    after = np.searchsorted(ordinary, at)
    ratios = others[np.clip([after - 1, after], 0, len(others) - 1)] / values
    is_near = ((ratios >= 0.6) & (ratios <= 2)).any(axis=0)
    is_usual = values <= np.quantile(others, 0.9)
    run = np.r_[0, (numbers[1:] != numbers[:-1]).cumsum()]
    return (is_near | is_usual) & (np.bincount(run)[run[at]] < 3)
