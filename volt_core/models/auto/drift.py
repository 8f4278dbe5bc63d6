"""A price's drift: a prior that only very steady data can overrule. All rates are annual."""

import math
from dataclasses import dataclass

import numpy as np

from volt_core.data.kinds import Kind
from volt_core.simulation.compiled import compiled

# A stock's expected return is that of the market, or less in proportion if it is calmer.
MARKET_RETURN, MARKET_VOLATILITY = 0.08, 0.16
# Each row is the prior's standard deviation, how far the drift wanders in a year, and the log
# likelihood that the row must gain. The first suits shares. The others, for funds that accrue
# interest, need five standard errors of evidence, which no run of luck gives.
_HYPOTHESES = np.array([[0.03, 0, 0], [0.3, 0, 12], [0.3, 0.003, 14], [0.3, 0.015, 14]])
# No one bad value may set the drift: a return counts as at most this many usual ones.
_OUTLIER = 10.0


@dataclass(frozen=True)
class Drift:
    """The expected change of the log price in a year.

    Attributes:
        spread: Its standard deviation across paths.
        wander: The standard deviation of its own change in a year.
        past: What it was expected to be at each return.
    """

    mean: float
    spread: float = 0.0
    wander: float = 0.0
    past: np.ndarray | float = 0.0

    def spread_by_step(self, horizon: int, year: float) -> np.ndarray:
        """What one standard deviation of doubt adds to the log price in each step."""
        years = np.arange(horizon + 1) / year
        return np.diff(years * np.sqrt(self.spread**2 + self.wander**2 * years / 3))


def fit_drift(moves: np.ndarray, years: np.ndarray, kind: Kind) -> Drift:
    """From changes of the log price, and the time that each took."""
    scaled = moves / np.sqrt(years)
    moved = np.count_nonzero(scaled)
    limit = _OUTLIER * np.abs(scaled).sum() / moved
    kept = np.minimum(np.maximum(scaled, -limit), limit)
    if kind == "fx":
        return Drift(0.0, _beyond_chance(moves.sum(), years.sum(), kept @ kept / len(kept)))
    # Differences measure the noise whatever the drift.
    changes = kept[1:] - kept[:-1]
    variance = max(changes @ changes / len(changes) / 2, 1e-8 * limit**2)
    # A past crash swells the mean square far beyond the variance to come, but not the mean size.
    usual = min(variance, math.pi / 2 * (np.abs(kept).sum() / moved) ** 2)
    prior = MARKET_RETURN * min(math.sqrt(usual) / MARKET_VOLATILITY, 1) - usual / 2
    paths = np.empty((len(_HYPOTHESES), len(moves) + 1))
    evidence, doubts = _filter(kept / np.sqrt(years), years, variance, prior, _HYPOTHESES, paths)
    best = evidence.argmax()
    width, wander, _ = _HYPOTHESES[best]
    # Paths differ only by the error of what was learned, so a prior alone parts no two stocks.
    spread = math.sqrt(doubts[best] * max(1 - doubts[best] / width**2, 0))
    return Drift(paths[best, -1], spread, wander, paths[best, :-1])


def _beyond_chance(change: float, years: float, variance: float) -> float:
    """How far the past drift is beyond chance: 0 for five floating rates in six.

    A crawling peg may go on, stop or turn, so this widens the bands and does not move them.
    """
    return math.sqrt(max((change / years) ** 2 - 2 * variance / years, 0))


@compiled
def _filter(
    rates: np.ndarray,
    years: np.ndarray,
    variance: float,
    prior: float,
    hypotheses: np.ndarray,
    paths: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """A Kalman filter for each hypothesis: its evidence and last variance. Fills `paths`."""
    evidence, doubts = -hypotheses[:, 2], hypotheses[:, 0] ** 2
    paths[:, 0] = prior
    for t in range(len(rates)):
        for h in range(len(hypotheses)):
            doubt, noise = doubts[h] + hypotheses[h, 1] ** 2 * years[t], variance / years[t]
            error, total = rates[t] - paths[h, t], doubt + noise
            evidence[h] -= (math.log(total) + error * error / total) / 2
            paths[h, t + 1] = paths[h, t] + error * doubt / total
            doubts[h] = doubt * noise / total
    return evidence, doubts
