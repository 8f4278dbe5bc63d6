"""Each step's own distribution, as a map from a normal score to a value.

Values are shares of the capacity, or of the highest wind seen. The map runs on below 0, and for
power above 1. What falls there is observed as the bound, which gives the bounds their mass.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtr

from volt_core.models.auto.weather.timeline import Timeline

_KNOT_STEP = 0.2
SCORES = np.arange(-17, 18) * _KNOT_STEP
_BEYOND_BOUND, _BEYOND_RECORD = 0.1, 0.5
_EVEN_BINS, _QUANTILE_BINS = 20, 24
# What was never seen has the weight of this many days.
_PRIOR_DAYS = 0.5
_PULL, _LEAST_SPREAD = 0.7, 0.03
_DAYS_FOR_A_CYCLE, _CYCLE_HOURS = 14, 2.0


@dataclass(frozen=True)
class Bins:
    """The first bin holds the zeros. The last holds full power, or wind beyond the record."""

    edges: np.ndarray
    prior: np.ndarray
    bounded: bool

    @classmethod
    def of(cls, values: np.ndarray, bounded: bool) -> Self:
        inside = values[(values > 0) & (values < 1)]
        levels = np.linspace(0, 1, _QUANTILE_BINS + 1)
        usual = np.quantile(inside, levels).round(3) if len(inside) else []
        edges = np.unique(np.r_[np.linspace(0, 1, _EVEN_BINS + 1).round(3), usual])
        edges = np.r_[-_BEYOND_BOUND, edges, 1 + (_BEYOND_BOUND if bounded else _BEYOND_RECORD)]
        prior = np.diff(edges) * (1 if bounded else np.exp(-4 * edges[1:]))
        return cls(edges, prior / prior.sum(), bounded)

    def __len__(self) -> int:
        return len(self.prior)

    def index(self, values: np.ndarray) -> np.ndarray:
        found = self.edges.searchsorted(np.nan_to_num(values)) - 1
        return np.where(self.bounded & (values >= 1), len(self) - 1, found)

    def quantiles(self, histograms: np.ndarray, days: float) -> np.ndarray:
        """(rows, SCORES), from histograms that rest on so many days."""
        doubt = _PRIOR_DAYS / (days + 2 * _PRIOR_DAYS)
        below = np.zeros((len(histograms), len(self.edges)))
        below[:, 1:] = ((1 - doubt) * histograms + doubt * self.prior).cumsum(axis=1)
        # Each row is moved clear of the one before, so that one call interpolates them all.
        offsets = 2.0 * np.arange(len(below))[:, None]
        places = (below / below[:, -1:] + offsets).ravel()
        return np.interp(ndtr(SCORES) + offsets, places, np.tile(self.edges, len(below)))


def climatology(timeline: Timeline, values: np.ndarray, bins: Bins, cycle: bool) -> np.ndarray:
    """(rows, SCORES): the quantiles of the past values near each row's time of day."""
    known, hour = ~np.isnan(values), timeline.hour_of_day.astype(int)
    days = known.sum() * timeline.hours / 24
    counts = np.zeros((24, len(bins)))
    np.add.at(counts, (hour[known], bins.index(values[known])), 1)
    apart = (np.arange(24) - np.arange(24)[:, None] + 12) % 24 - 12
    width = _CYCLE_HOURS if cycle and days >= _DAYS_FOR_A_CYCLE else np.inf
    counts = np.exp(-0.5 * (apart / width) ** 2) @ counts
    return bins.quantiles(counts / counts.sum(axis=1, keepdims=True), days)[hour]


def faded(weather: np.ndarray, usual: np.ndarray, to: np.ndarray, memory: np.ndarray) -> np.ndarray:
    """The quantiles of steps that the weather forecast does not reach.

    `weather` and `usual` are those of the nearest step that it does, with and without it. `to` is
    the steps' own climatology, and `memory` the correlation across the distance between.
    """
    scores, memory = to_scores(usual, weather)[0], memory[:, None]
    centre = scores[:, [len(SCORES) // 2]]
    spread = np.sqrt((memory * (scores - centre)) ** 2 + (1 - memory**2) * SCORES**2)
    return to_values(to, memory * centre + np.sign(SCORES) * spread)


def drawn_towards(quantiles: np.ndarray, means: np.ndarray) -> np.ndarray:
    """Quantiles of power, moved along their scores until their mean is most of the way to `means`.

    A forest's leaves straddle the steep part of a power curve, and so flatten it.
    """
    density = np.exp(-0.5 * SCORES**2)
    lower, own, higher = (
        to_values(quantiles, SCORES[None] + move).clip(0, 1) @ density / density.sum()
        for move in (-0.5, 0, 0.5)
    )
    moves = _PULL * (means.clip(0, 1) - own) / (higher - lower + _LEAST_SPREAD)
    return to_values(quantiles, SCORES + moves[:, None])


def to_values(quantiles: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """`scores` is (rows, any). The map is straight between knots, and on beyond the ends."""
    place = (scores - SCORES[0]) / _KNOT_STEP
    knot = place.astype(int).clip(0, len(SCORES) - 2)
    low, rise = _segments(quantiles, knot)
    return low + (place - knot) * rise


def to_scores(quantiles: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The inverse of `to_values`, and its slope."""
    knot = (quantiles[:, None, 1:-1] < values[:, :, None]).sum(axis=2)
    low, rise = _segments(quantiles, knot)
    return SCORES[knot] + _KNOT_STEP * (values - low) / rise, _KNOT_STEP / rise


def _segments(quantiles: np.ndarray, knot: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    low, high = (np.take_along_axis(quantiles, each, axis=1) for each in (knot, knot + 1))
    return low, np.maximum(high - low, 1e-12)
