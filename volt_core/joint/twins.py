"""Near twins, such as two classes of one share, have one volatility and one set of parameters.

Fitted and drawn apart, each would err in its own way. That is nothing beside one series' risk,
but it can be most of the risk of holding one against the other.
"""

import numpy as np

from volt_core.joint.dependence import nearest_valid

# Nearness is 0.03 at a correlation of 0.8, 0.19 at 0.9, 0.44 at 0.95 and 0.92 at 0.995.
_POWER = 16
_TWIN_RANGE = (0.9, 0.98)


def nearness(correlation: np.ndarray) -> np.ndarray:
    """How much each pair shares, from 0 for strangers to 1 for copies. It is a correlation too."""
    # The floor keeps subnormal numbers, which are very slow, out of the algebra.
    return nearest_valid(correlation.clip(0.1, 1) ** _POWER)


def drawn_together(correlation: np.ndarray, near: np.ndarray) -> np.ndarray:
    """`correlation`, moved a share `near` of the way to 1."""
    moved = correlation + near * (1 - correlation)
    return moved if np.linalg.eigvalsh(moved)[0] > -1e-13 else nearest_valid(moved)


def of_twins_alone(correlation: np.ndarray) -> np.ndarray:
    """`correlation` between near twins, fading to exactly 0 between any others."""
    kept = correlation * np.interp(correlation, _TWIN_RANGE, [0, 1])
    return nearest_valid(kept) if np.count_nonzero(kept) > len(kept) else np.eye(len(kept))


def pooled(table: np.ndarray, near: np.ndarray) -> np.ndarray:
    """Each column as a mean of all, weighted by their nearness to it. A NaN stays one."""
    seen, near = ~np.isnan(table), near.clip(0)
    return (np.nan_to_num(table) @ near) / np.where(seen, seen @ near, np.nan)
