"""The deepest fall from a peak."""

import numpy as np

from volt_core.errors import OptionError
from volt_core.risk.monte_carlo import blocks
from volt_core.risk.positions import Position


def drawdown(position: Position, *, relative: bool = True) -> Position:
    """Each path's maximum drawdown by each step, to pass to `quantiles` or `probability`.

    The origin counts as a peak. A `relative` drawdown is a fraction of its peak, and passes 1 if
    the value falls below zero. Otherwise it is in the position's own units.
    """
    if relative and position.start <= 0:
        raise OptionError(
            f"The value at the origin is {position.start:g}, so a fall is no fraction of it. "
            "Set relative to false, or give the position as shares."
        )
    deepest = np.empty(position.paths.shape)
    for rows in blocks(*position.paths.shape):
        paths = position.paths[rows]
        peak = np.maximum.accumulate(paths, axis=1).clip(min=position.start)
        fall = (peak - paths) / peak if relative else peak - paths
        np.maximum.accumulate(fall, axis=1, out=deepest[rows])
    return Position(
        deepest, 0.0, times=position.times, timezone=position.timezone, balance=position.balance
    )
