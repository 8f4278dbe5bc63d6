"""A turbine's power curve, which turns paths of wind speed into paths of power."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from volt_core.data.units import as_unit, check_unit
from volt_core.errors import OptionError


@dataclass(frozen=True, eq=False)
class PowerCurve:
    """Power at some speeds, joined by straight lines.

    It is 0 below the first speed and above `cut_out`, and level from the last speed to `cut_out`.

    Attributes:
        unit: Of the powers.
        speed_unit: Of the speeds and `cut_out`. A series with no unit is taken to be in it.
    """

    speeds: ArrayLike
    powers: ArrayLike
    _: KW_ONLY
    cut_out: float
    unit: str = "kW"
    speed_unit: str = "m/s"

    def __post_init__(self) -> None:
        check_unit(as_unit(self.speed_unit), "wind")
        check_unit(as_unit(self.unit), "power")
        speeds, powers = self._points
        if speeds.ndim != 1 or speeds.shape != powers.shape or len(speeds) < 2:
            raise OptionError("A power curve needs at least two speeds, and a power for each.")
        if not (np.isfinite([speeds, powers]).all() and min(speeds.min(), powers.min()) >= 0):
            raise OptionError("A power curve's speeds and powers must be finite, and 0 or more.")
        if (np.diff(speeds) <= 0).any():
            raise OptionError("A power curve's speeds must rise. Sort them, and give each once.")
        if not speeds[0] < self.cut_out < math.inf:
            raise OptionError(
                f"cut_out is {self.cut_out:g}, but the curve starts at {speeds[0]:g}. "
                "Give the speed above which the turbine stops, such as 25."
            )

    def __call__(self, speed: ArrayLike) -> np.ndarray:
        """The power at speeds in `speed_unit`."""
        speed = np.asarray(speed, np.float64)
        return np.where(speed > self.cut_out, 0.0, np.interp(speed, *self._points, left=0.0))

    @property
    def _points(self) -> tuple[np.ndarray, np.ndarray]:
        return np.asarray(self.speeds, np.float64), np.asarray(self.powers, np.float64)
