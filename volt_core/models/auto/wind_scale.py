"""The scale on which wind is Gaussian, and its bend towards climatology at long leads."""

from dataclasses import dataclass
from types import ModuleType
from typing import Any, Self

import numpy as np
from scipy.special import ndtr

from volt_core.data.series import TimeSeries
from volt_core.data.transforms import Transform
from volt_core.simulation.device import Device

POWER, OFFSET = 0.7, 0.1
CLIMATOLOGY_SHARE, CLIMATOLOGY_CYCLES = 0.55, 2.0
_CYCLES_NEEDED, _CYCLES_USED = 7, 30
_KNOT_STEP = 0.5
_KNOTS = np.arange(-4, 5) * _KNOT_STEP


@dataclass(frozen=True)
class Power:
    """(speed / typical + OFFSET) ** POWER. A speed at or below `stall` is recorded as calm."""

    typical: float
    stall: float
    name = "power"
    censored = True

    @classmethod
    def of(cls, speeds: np.ndarray) -> Self:
        """Where calms were recorded, the anemometer stalls at half the least speed it reported."""
        typical = float(speeds.mean())
        stall = min(speeds[speeds > 0].min(), typical) / 2 if speeds.min() == 0 else 0.0
        return cls(typical, float(stall))

    @property
    def floor(self) -> float:
        return float(self.forward(np.zeros(1))[0])

    def forward(self, values: np.ndarray) -> np.ndarray:
        return (np.maximum(values, self.stall) / self.typical + OFFSET) ** POWER

    def inverse(self, values: Any, xp: ModuleType = np) -> Any:
        speeds = (values.clip(min=self.floor) ** (1 / POWER) - OFFSET) * self.typical
        return speeds.clip(min=0) * (values > self.floor)

    def slope(self, values: np.ndarray) -> np.ndarray:
        return POWER / self.typical * (values / self.typical + OFFSET) ** (POWER - 1)


@dataclass(frozen=True)
class QuantileMap:
    """A scale that each step bends by its own increasing map, so paths keep their order.

    The map adds `shifts` (steps, knots) at `centres + spreads * _KNOTS`, joined by straight lines
    and level beyond the ends. Arguments have one row, or one value, for each step.
    """

    base: Transform
    centres: np.ndarray
    spreads: np.ndarray
    shifts: np.ndarray
    device: Device
    name = "quantile_map"
    censored = True

    def forward(self, values: np.ndarray) -> np.ndarray:
        return self._unmap(values)[0]

    def inverse(self, values: Any, xp: ModuleType = np) -> Any:
        put = self.device.put
        place = (values - put(self.centres[:, None])) / put(self.spreads[:, None] * _KNOT_STEP)
        place = (place + len(_KNOTS) // 2).clip(0, len(_KNOTS) - 1 - 1e-9)
        knot = xp.asarray(place, dtype=xp.int64)
        flat, shifts = (
            knot + put(len(_KNOTS) * np.arange(len(values))[:, None]),
            put(self.shifts.ravel()),
        )
        below = shifts[flat]
        return self.base.inverse(values + below + (place - knot) * (shifts[flat + 1] - below), xp)

    def slope(self, values: np.ndarray) -> np.ndarray:
        return self.base.slope(values) * self._unmap(values)[1]

    def _unmap(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mapped, rows = self.base.forward(values), np.arange(len(values))
        before = self.centres[:, None] + self.spreads[:, None] * _KNOTS
        after = before + self.shifts
        passed = (after < mapped[:, None]).sum(1)
        knot = np.clip(passed - 1, 0, len(_KNOTS) - 1)
        inside = (passed > 0) & (passed < len(_KNOTS))
        rise = np.diff(after)[rows, np.minimum(knot, len(_KNOTS) - 2)]
        slope = np.where(inside, self.spreads * _KNOT_STEP / rise, 1.0)
        return before[rows, knot] + slope * (mapped - after[rows, knot]), slope


def towards_climatology(
    scale: Power,
    history: TimeSeries,
    period: float,
    centres: np.ndarray,
    spreads: np.ndarray,
    device: Device,
) -> Transform:
    """Average each step's Gaussian quantiles with those of past speeds at that time of day.

    A Gaussian misses the shape of a night that is calm or else windy.
    """
    speeds, steps = history.values, history.steps - history.steps[-1]
    recent = steps > -_CYCLES_USED * period
    if recent.sum() < _CYCLES_NEEDED * period:
        return scale
    order = np.argsort(speeds[recent], kind="stable")
    past, phases = scale.forward(speeds[recent][order]), steps[recent][order]
    leads = np.arange(1, len(centres) + 1)
    gaussian = centres[:, None] + spreads[:, None] * _KNOTS
    seen, day = gaussian.copy(), round(period)
    for lead in leads[:day]:
        near = past[np.abs((phases - lead + day / 2) % day - day / 2) <= max(day / 24, 0.5)]
        if len(near) >= _CYCLES_NEEDED:
            seen[lead - 1 :: day] = np.interp(
                ndtr(_KNOTS) * len(near) - 0.5, np.arange(len(near)), near
            )
    # A calm says only that the quantile is at or below the floor.
    seen = np.where(seen > scale.floor, seen, np.minimum(gaussian, scale.floor))
    share = CLIMATOLOGY_SHARE * -np.expm1(-leads / (CLIMATOLOGY_CYCLES * period))
    return QuantileMap(scale, centres, spreads, share[:, None] * (seen - gaussian), device)
