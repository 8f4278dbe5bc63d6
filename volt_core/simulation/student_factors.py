"""The factor √(ν / χ²) that turns a normal into a Student-t, looked up by its normal score."""

from functools import lru_cache

import numpy as np
from scipy.special import gammaincinv, ndtr

from volt_core.simulation.compiled import compiled, inlined
from volt_core.simulation.device import Array

# They are tabulated at scores within this reach: all but 2 in a billion.
_REACH, _POINTS = 6.0, 385
_KNOTS_A_UNIT = (_POINTS - 1) / (2 * _REACH)


def student_deviation(dof: np.ndarray) -> np.ndarray:
    return np.sqrt(dof / (dof - 2))


def factor_table(dof: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The factors at evenly spaced scores, and the row for each number of degrees of freedom."""
    return _factor_table(dof.astype(np.float64).tobytes())


@lru_cache(maxsize=32)
def _factor_table(dof: bytes) -> tuple[np.ndarray, np.ndarray]:
    distinct, rows = np.unique(np.frombuffer(dof), return_inverse=True)
    return np.array([_factor_quantiles(nu) for nu in distinct.tolist()]), rows


@lru_cache(maxsize=256)
def _factor_quantiles(dof: float) -> np.ndarray:
    shape = dof / 2
    return np.sqrt(shape / gammaincinv(shape, ndtr(np.linspace(-_REACH, _REACH, _POINTS))))


@inlined
def _place(score: float) -> float:
    return min(max((score + _REACH) * _KNOTS_A_UNIT, 0.0), _POINTS - 1.001)


@inlined
def nearest_factor(table: np.ndarray, row: int, score: float) -> float:
    return table[np.uint64(row), np.uint32(_place(score) + 0.5)]


@compiled
def interpolate(table: np.ndarray, rows: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """At (steps, pairs) `scores`, in each pair's row."""
    found = np.empty(scores.shape)
    for step in range(len(scores)):
        for pair in range(len(rows)):
            row, place = np.uint64(rows[pair]), _place(scores[step, pair])
            knot = np.uint32(place)
            below, above = table[row, knot], table[row, knot + np.uint32(1)]
            found[step, pair] = below + (place - knot) * (above - below)
    return found


def interpolate_tensors(table: Array, rows: Array, scores: Array) -> Array:
    place = ((scores.double() + _REACH) * _KNOTS_A_UNIT).clip(0, _POINTS - 1.001)
    knots = place.long() + rows * _POINTS
    return table.take(knots).lerp(table.take(knots + 1), place.frac())
