"""How the size of intraday moves varies through the day."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

# The smooth curve averages about this many returns at each time of day.
_POOLED = 200
# A size counts as at most this many times those around it.
_OUTLIER = 8.0
_FEWEST_NEIGHBOURS = 20


def daily_profile(sizes: np.ndarray, bars: np.ndarray, count: int) -> np.ndarray:
    """The usual size at each of the day's `count` bars, with a mean square of 1. NaN is skipped.

    It is a smooth curve, plus as much of each bar's own departure from it as is beyond chance.
    """
    seen = ~np.isnan(sizes)
    sizes, bars = sizes[seen], bars[seen]
    if len(sizes) < 2 * count:
        return np.ones(count)
    # Against the day around it, so that a wild week counts for no more than a calm one.
    around = uniform_filter1d(sizes, max(count, _FEWEST_NEIGHBOURS))
    relative = np.minimum(sizes / np.maximum(around, 1e-6 * sizes.mean()), _OUTLIER)
    totals, counts = np.bincount(bars, relative, count), np.bincount(bars, minlength=count) * 1.0
    width = _POOLED * count / len(sizes) / 2.5
    smooth = (_smoothed(totals, width) + 1) / (_smoothed(counts, width) + 1)
    noise = np.var(relative * (counts / np.maximum(totals, 1e-9))[bars])
    noise *= len(sizes) / (len(sizes) - count) / np.maximum(counts, 1e-9)
    departures = np.where(counts > 0, totals / np.maximum(counts, 1) / smooth - 1, 0)
    common = max(np.mean((departures**2 - noise)[counts > 0]), 0)
    # A bar that stands far out, as at the open or a data release, speaks for itself.
    real = np.maximum(common, departures**2 - 6 * noise)
    profile = smooth * np.maximum(1 + departures * real / (real + noise + 1e-12), 0.1)
    return profile / np.sqrt(np.mean(profile**2))


def _smoothed(sums: np.ndarray, width: float) -> np.ndarray:
    return gaussian_filter1d(sums, width, mode="constant") * max(2.5 * width, 1)
