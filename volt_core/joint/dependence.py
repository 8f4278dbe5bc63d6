"""How the innovations of several series move together, and at which speeds.

Two stations share their weather far more than their gusts, so the correlation of one step would
understate that of a day. It is therefore estimated apart in bands of frequency.
"""

from dataclasses import dataclass

import numpy as np
from scipy.fft import dct

# The lower edge of each band, in half cycles a step: periods under 8, 32 and 128 steps, and longer.
SLOW_AND_FAST = (1 / 4, 1 / 16, 1 / 64, 0.0)
ONE_BAND = (0.0,)

_FEWEST_TERMS = 8
# Only copies come this near to a correlation of 1, however short their history.
_COPY = 1e-9
_LEAST_EIGENVALUE = 1e-14
_LENGTHSCALES = np.geomspace(0.03, 3, 7)


@dataclass(frozen=True)
class Dependence:
    """A correlation matrix for each band of frequencies, fastest first.

    `late` is what a long sum gains over them from news that one series shows a step after another.
    """

    edges: tuple[float, ...]
    bands: list[np.ndarray]
    shrinkage: float
    late: np.ndarray | None = None

    @property
    def one_step(self) -> np.ndarray:
        """The correlation of one step's innovations: the bands, averaged by their widths."""
        return np.tensordot(-np.diff([1.0, *self.edges]), self.bands, 1)

    @property
    def long_run(self) -> np.ndarray:
        """`one_step` with the late news."""
        return self.one_step if self.late is None else nearest_valid(self.one_step + self.late)


def estimate_dependence(
    innovations: np.ndarray,
    weights: np.ndarray,
    edges: tuple[float, ...],
    distances: np.ndarray | None,
    memory: float = 1.0,
) -> Dependence:
    """`innovations` is (steps, series), of mean zero, with NaN where one is missing.

    `weights` says how much each step counts. `memory` is how many steps make one independent one.
    """
    roots = np.sqrt(weights)[:, None]
    filled, present = np.nan_to_num(innovations) * roots, ~np.isnan(innovations) * roots
    # Missing steps dilute a sum of products by the share of each series' weight that overlaps.
    overlap = np.maximum(_cosines(present), 1e-6)
    together, squares = present.T @ present, (present**2).T @ present**2
    steps = together**2 / np.maximum(squares, 1e-300) / memory
    terms = filled if edges == ONE_BAND else dct(filled, axis=0, norm="ortho")
    frequencies = np.arange(len(terms)) / len(terms)
    bands: list[np.ndarray] = []
    shrinkages = []
    for top, bottom in zip((1.0, *edges), edges, strict=False):
        inside = (frequencies >= bottom) & (frequencies < top)
        if bands and inside.sum() < _FEWEST_TERMS:
            bands.append(_one_band_slower(bands))
            continue
        sample = _cosines(terms[inside]) / overlap
        matrix, shrinkage = _shrink(sample, np.maximum(steps * (top - bottom), 1e-3), distances)
        bands.append(matrix)
        shrinkages.append(shrinkage)
    return Dependence(edges, bands, shrinkages[0])


def _one_band_slower(bands: list[np.ndarray]) -> np.ndarray:
    """For a band too slow for the history to show: what is not shared shrinks as it last did."""
    last, before = (np.sum(1 - band) for band in (bands[-1], bands[-2:][0]))
    return 1 - (1 - bands[-1]) * np.clip(last / max(before, 1e-9), 0.5, 1)


def _cosines(columns: np.ndarray) -> np.ndarray:
    unit = columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
    return unit.T @ unit


def _shrink(
    sample: np.ndarray, terms: np.ndarray, distances: np.ndarray | None
) -> tuple[np.ndarray, float]:
    """Pull each pair towards what pairs like it show, the more the less it was seen.

    Shrinking towards zero instead would understate the risk of every sum.
    """
    pairs = np.triu_indices(len(sample), 1)
    if not len(pairs[0]):
        return np.ones((1, 1)), 0.0
    found, counts = sample[pairs].clip(-1, 1), terms[pairs]
    # A pair that was never seen together has only the target, or failing that nothing, to go by.
    target = _target(found, counts, None if distances is None else distances[pairs])
    noise = np.maximum(1 - np.maximum(target**2, found**2 * (counts > 30)), 1e-12) ** 2 / counts
    noise[(np.abs(sample[pairs] - 1) < _COPY) & (counts > 0.1)] = 0
    real = max(np.average((found - target) ** 2 - noise, weights=counts), 1e-4)
    shrinkage = noise / (noise + real)
    matrix = np.eye(len(sample)) / 2
    matrix[pairs] = found + shrinkage * (target - found)
    return nearest_valid(matrix + matrix.T), float(shrinkage.mean())


def _target(found: np.ndarray, counts: np.ndarray, distances: np.ndarray | None) -> np.ndarray:
    """The mean correlation or, given enough pairs of places, one that falls with distance."""
    mean = found @ counts / (counts.sum() + 1)
    best = np.full(len(found), mean)
    if distances is None or len(found) < 10 or not np.ptp(distances):
        return best
    for lengthscale in _LENGTHSCALES * distances.mean():
        shape = np.exp(-distances / lengthscale)
        shape -= np.average(shape, weights=counts)
        fitted = mean + shape * max((counts * shape) @ found, 0) / (counts @ shape**2 + 1e-12)
        if counts @ (found - fitted) ** 2 < counts @ (found - best) ** 2:
            best = fitted
    return best.clip(-1, 1)


def nearest_valid(matrix: np.ndarray) -> np.ndarray:
    """Pairs seen over different dates need not agree with each other."""
    values, vectors = np.linalg.eigh(matrix)
    return _cosines((vectors * np.sqrt(np.maximum(values, _LEAST_EIGENVALUE))).T)
