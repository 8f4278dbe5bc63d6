"""Elementary functions for compiled loops. A call to `math` keeps a loop from being vectorised.

Each splits its argument into a power of two and a small rest, and sums the rest's Taylor series.
"""

import math

import numpy as np

from volt_core.simulation.compiled import inlined

single = np.float32

_EXP = tuple(1 / math.factorial(n) for n in range(12, -1, -1))
_SINGLE_EXP = tuple(map(single, _EXP[-5:]))
_SINGLE_ATANH = tuple(single(2 / n) for n in (7, 5, 3, 1))
_LN_2, _SINGLE_LN_2 = math.log(2), single(math.log(2))
# Adding one of these rounds a number to a whole one, and leaves that in the sum's low bits.
_ROUNDER, _SINGLE_ROUNDER = 1.5 * 2.0**52, single(1.5 * 2.0**23)
_ROOT_HALF_BITS = single(0.5**0.5).view(np.int32)


@inlined
def polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """By Horner's rule, from the highest power's coefficient."""
    total = coefficients[0]
    for coefficient in coefficients[1:]:
        total = total * x + coefficient
    return total


@inlined
def exp(x: float) -> float:
    """Good to 13 digits. Beyond ±700 it stays at its value there."""
    x = -700.0 if x < -700 else 700.0 if x > 700 else x
    rounded = np.float64(x * (1 / _LN_2) + _ROUNDER)
    power = np.int64((rounded.view(np.int64) + 1023) << 52).view(np.float64)
    return power * polynomial(_EXP, x - (rounded - _ROUNDER) * _LN_2)


@inlined
def single_exp(x: np.float32) -> np.float32:
    """Good to 4 digits, within ±80."""
    rounded = single(x * single(1 / _LN_2) + _SINGLE_ROUNDER)
    power = np.int32((rounded.view(np.int32) + 127) << 23).view(single)
    return power * polynomial(_SINGLE_EXP, x - (rounded - _SINGLE_ROUNDER) * _SINGLE_LN_2)


@inlined
def single_log(x: np.float32) -> np.float32:
    """Good to 6 digits, for x above 0."""
    bits = single(x).view(np.int32)
    power = np.int32(np.int32(bits - _ROOT_HALF_BITS) >> 23)
    rest = np.int32(bits - (power << 23)).view(single)
    ratio = (rest - single(1)) / (rest + single(1))
    return single(power) * _SINGLE_LN_2 + ratio * polynomial(_SINGLE_ATANH, ratio * ratio)
