"""A close that is carried forward is no news: the price moves unseen until the next trade."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from volt_core.data.diagnostics import stale_returns
from volt_core.data.returns import median
from volt_core.data.series import TimeSeries

# Rounding alone leaves about 0.3 ticks / median move of the closes unchanged.
_BEYOND_ROUNDING = 0.5
_LEAST_SHARE, _WARNED_SHARE = 0.02, 1 / 3


@dataclass(frozen=True)
class Trading:
    """When a series' moves were seen.

    Attributes:
        spans: The steps that each return covers, or NaN for one that is no news.
        idle: The chance that a step has no trade, outside halts.
        waited: The steps since the last trade, outside a halt.
    """

    spans: np.ndarray
    idle: float = 0.0
    waited: int = 0

    @classmethod
    def of(cls, history: TimeSeries) -> Self:
        moves = np.abs(np.diff(history.values))
        # A halt hides a stock's volatility, where a peg really removes a currency's.
        if history.kind != "stock" or moves.all():
            return cls(history.elapsed)
        halted, traded = stale_returns(history.values), np.flatnonzero(moves)
        idle = 1 - len(traded) / (len(moves) - halted.sum())
        tick_share = moves[traded].min() / median(moves[traded])
        if tick_share > 2 / 3 or idle < max(_BEYOND_ROUNDING * tick_share, _LEAST_SHARE):
            return cls(np.where(halted, np.nan, history.elapsed))
        spans = np.full(len(moves), np.nan)
        spans[traded] = np.diff(history.steps[np.append(0, traded + 1)])
        return cls(spans, idle, 0 if halted[-1] else len(moves) - 1 - traded[-1])

    def catch_up(self, horizon: int) -> np.ndarray:
        """Each future step's scale: a longer wait than usual has stored up moves to be shown."""
        stored = max(self.waited - self.idle / (1 - self.idle), 0)
        return np.sqrt(1 + stored * (1 - self.idle) * self.idle ** np.arange(horizon))

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.idle < _WARNED_SHARE:
            return ()
        return (
            f"{self.idle:.0%} of the closes repeat the one before, so they count as steps with no "
            "trade. The bands are for the price at which it would trade; the close may not move.",
        )
