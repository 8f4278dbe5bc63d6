"""Smooth series, such as wind from a weather model: y[t] = a y[t-1] + (1 - a) x[t].

A sum of Ornstein-Uhlenbeck parts is rough. Fitted to the small steps of a smooth series it would
give bands far too narrow, so it is fitted to x instead.
"""

import math
from dataclasses import dataclass

import numpy as np

from volt_core.models.auto.state_space import StateSpace

_LEAST, _MOST = 0.2, 0.95
# x cannot be worked out through a calm, so a series with many keeps its censoring instead.
_MOST_CALM = 0.02
_MOST_STAGES = 2


def unsmoothed(a: float, y: np.ndarray, elapsed: np.ndarray) -> np.ndarray:
    """x from y along the first axis, if y was steady before it began."""
    decay = a**elapsed
    return np.concatenate([y[:1], ((y[1:].T - decay * y[:-1].T) / (1 - decay)).T])


@dataclass(frozen=True)
class Inertia:
    """Stages of smoothing, innermost first: each one's a, and its last y."""

    stages: tuple[tuple[float, float], ...] = ()

    @property
    def first_response(self) -> float:
        """The share of a move in x that shows in y at once."""
        return math.prod(1 - a for a, _ in self.stages)

    def autocorrelation(self, model: StateSpace, values: np.ndarray, floor: float) -> float:
        """The a of one more stage: the lag-one correlation of the errors, if large and clear."""
        if len(self.stages) == _MOST_STAGES or np.mean(values <= floor) > _MOST_CALM:
            return 0.0
        seen = model.filter(values, floor)
        errors = seen.slope * np.sqrt(seen.variance)
        correlation = errors[1:] @ errors[:-1] / max(errors @ errors, 1e-300)
        clear = correlation > max(_LEAST, 3 / math.sqrt(len(values)))
        return min(float(correlation), _MOST) if clear else 0.0

    def invert(self, a: float, y: np.ndarray, elapsed: np.ndarray) -> tuple["Inertia", np.ndarray]:
        """One more stage, and its x. The first value has no past to take out, so it is lost."""
        x = np.append(np.nan, unsmoothed(a, y, elapsed)[1:])
        return Inertia(((a, float(y[-1])), *self.stages)), x

    def smooth(self, x: np.ndarray) -> np.ndarray:
        """y from x along the first axis, continuing the history."""
        for a, last in self.stages:
            x = (1 - a) * x
            for t in range(len(x)):
                x[t] += a * (x[t - 1] if t else last)
        return x

    def smooth_from_zero(self, x: np.ndarray) -> np.ndarray:
        return Inertia(tuple((a, 0.0) for a, _ in self.stages)).smooth(x)
