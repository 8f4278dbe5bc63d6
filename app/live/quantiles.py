"""An entry's quantiles in about a byte each. Stored entries depend on this layout.

On the scale of the scores, each is rounded to under 1/2000 of its step's 90% band. The median is
kept exactly, and so is any that rounding could confuse with its neighbour, as at calm.
"""

import io

import numpy as np

from app.db.packing import pack_columns, unpack_columns
from app.live.measures import LEVELS
from volt_core.data.kinds import Kind, score_scale

_LOW, _MEDIAN, _HIGH = LEVELS.searchsorted([0.05, 0.5, 0.95])
# A unit is the greatest power of two that goes into the band this many times.
_UNITS = 1024


def pack_quantiles(quantiles: np.ndarray, kind: Kind) -> bytes:
    """Of (levels, steps) floats, at `LEVELS`."""
    with np.errstate(all="ignore"):
        scaled = score_scale(kind).forward(quantiles)
        units = np.exp2(np.floor(np.log2((scaled[_HIGH] - scaled[_LOW]) / _UNITS)))
        counts = (scaled - scaled[_MEDIAN]) / units
        apart = np.diff(counts, axis=0, prepend=-np.inf, append=np.inf) > 2
    exact = ~(apart[:-1] & apart[1:] & (np.abs(counts) < 2**40))
    exact[_MEDIAN] = True
    rounded = np.where(np.abs(counts) < 2**40, counts, 0).round().astype(np.int64)
    # Packing keeps changes, so it is given running sums of the small numbers to be kept.
    gaps = np.diff(rounded, axis=0, prepend=0)
    columns = (gaps.ravel().cumsum(), exact.ravel().cumsum(), units, quantiles[exact].astype(float))
    return pack_columns(*columns)


def unpack_quantiles(packed: bytes, kind: Kind) -> np.ndarray:
    if packed.startswith(np.lib.format.MAGIC_PREFIX):  # From before revision 0020.
        return np.load(io.BytesIO(packed))
    gaps, flags, units, kept = unpack_columns(packed)
    rounded = np.diff(gaps, prepend=0).reshape(len(LEVELS), -1).cumsum(axis=0)
    exact = np.diff(flags, prepend=0).reshape(rounded.shape) > 0
    quantiles = np.zeros(rounded.shape)
    quantiles[exact] = kept.view(float)
    scale = score_scale(kind)
    with np.errstate(all="ignore"):
        near = scale.inverse(scale.forward(quantiles[_MEDIAN]) + rounded * units.view(float))
    return np.where(exact, quantiles, near)
