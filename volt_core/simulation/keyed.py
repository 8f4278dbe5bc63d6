"""Normal numbers that follow from a key, so that a draw can be tried, dropped and had again.

A key seeds SplitMix64 (Steele, Lea and Flood, 2014), and each of its numbers gives two normals by
Box and Muller's method. They have single precision, reach 6.6, and are made in vector instructions.
"""

import math

import numpy as np

from volt_core.simulation.compiled import compiled, inlined
from volt_core.simulation.elementary import polynomial, single, single_log

_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_MULTIPLIERS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_SINE, _COSINE = (
    tuple(single((-1) ** (n // 2) / math.factorial(n)) for n in range(top, -1, -2))
    for top in (11, 12)
)


def standard_normals(rng: np.random.Generator, rows: int, columns: int) -> np.ndarray:
    return keyed_normals(draw_keys(rng, columns), rows)


def draw_keys(rng: np.random.Generator, *shape: int) -> np.ndarray:
    return rng.bit_generator.random_raw(shape)


def keyed_normals(keys: np.ndarray, rows: int) -> np.ndarray:
    """A column of so many rows for each key."""
    normals = np.empty((rows + rows % 2, len(keys)), single)
    fill_normals(keys, normals)
    return normals[:rows]


@compiled
def fill_normals(keys: np.ndarray, normals: np.ndarray) -> None:
    """`normals` has an even number of rows."""
    low, high = np.empty(len(keys), np.int32), np.empty(len(keys), np.int32)
    for row in range(len(normals) // 2):
        offset, one, other = np.uint64(row + 1) * _STRIDE, normals[2 * row], normals[2 * row + 1]
        # As one loop, these take ten times as long.
        for i in range(len(keys)):
            bits = _mixed(keys[i] + offset)
            low[i], high[i] = np.int32(bits), np.int32(bits >> np.uint64(32))
        for i in range(len(keys)):
            one[i], other[i] = _box_muller(low[i], high[i])


@inlined
def _mixed(x: np.uint64) -> np.uint64:
    x = (x ^ (x >> np.uint64(30))) * _MULTIPLIERS[0]
    x = (x ^ (x >> np.uint64(27))) * _MULTIPLIERS[1]
    return x ^ (x >> np.uint64(31))


@inlined
def _box_muller(one: np.int32, other: np.int32) -> tuple[np.float32, np.float32]:
    """The series are good over half a circle, and the sign of `one` says which half."""
    uniform = (single(np.int32(one & 0x7FFFFFFF)) + single(0.5)) * single(2.0**-31)
    radius = np.sqrt(single(-2) * single_log(uniform))
    radius = radius if one < 0 else -radius
    angle = single(other) * single(math.pi / 2**32)
    square = angle * angle
    return radius * polynomial(_COSINE, square), radius * angle * polynomial(_SINE, square)
