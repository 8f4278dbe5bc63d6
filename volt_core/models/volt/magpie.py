"""The Magpie mean: moving averages of the series itself (the paper's equation 6)."""

from dataclasses import dataclass

import numpy as np

from volt_core.simulation.compiled import compiled

# Weights on EMA(s), EMA(EMA(s)) and EMA(EMA(EMA(s))).
STAGE_WEIGHTS = {"ema": (1.0,), "dema": (2.0, -1.0), "tema": (3.0, -3.0, 1.0)}


@dataclass(frozen=True)
class Magpie:
    """E[t] ∝ Σ (1 - α)^j s[t-j] over j < k, with α = 2 / (k + 1); or its DEMA or TEMA.

    The paper's weights sum to about 0.865, which would put the mean far below the series; here
    they sum to 1. Before its first observation the series is taken to equal that observation.
    """

    average: str
    k: int

    @property
    def stage_weights(self) -> np.ndarray:
        return np.array(STAGE_WEIGHTS[self.average])

    @property
    def recurrence(self) -> tuple[float, float, float]:
        """(a, b, c) of the O(1) update EMA[t] = a EMA[t-1] + b s[t] - c s[t-k]."""
        decay = 1 - 2 / (self.k + 1)
        newest = (1 - decay) / (1 - decay**self.k)
        return decay, newest, newest * decay**self.k

    def stages(self, values: np.ndarray) -> np.ndarray:
        """The series in row 0, and in each later row the EMA of the row above."""
        return _stages(values, len(self.stage_weights), self.k, *self.recurrence)

    def means(self, values: np.ndarray) -> np.ndarray:
        """The mean of each observation, and of the next one, from those before it."""
        return np.concatenate([values[:1], self.stage_weights @ self.stages(values)[1:]])


@compiled
def _stages(
    values: np.ndarray, order: int, k: int, decay: float, newest: float, oldest: float
) -> np.ndarray:
    stages = np.empty((order + 1, len(values)))
    stages[0] = values
    for stage in range(order):
        below, average = stages[stage], values[0]
        for t in range(len(values)):
            average = decay * average + newest * below[t] - oldest * below[max(t - k, 0)]
            stages[stage + 1, t] = average
    return stages
