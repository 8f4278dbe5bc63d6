"""One series of a forecast, as it can be held: in its own unit, in another, or as power."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self, TypeAlias

import numpy as np

from volt_core.data.kinds import PRICE_KINDS, Kind
from volt_core.data.units import UNITS, as_unit, factor
from volt_core.errors import OptionError
from volt_core.risk.curves import PowerCurve
from volt_core.risk.monte_carlo import blocks

if TYPE_CHECKING:
    from volt_core.joint.result import JointForecast
    from volt_core.result import Forecast

Curves: TypeAlias = PowerCurve | Mapping[str, PowerCurve] | None

# These draw a logarithm with Student-t or mixed-volatility tails, whose exponential has no mean.
# Prices have a ceiling for that reason; wind has none.
_HEAVY_LOG_TAILS = ("volt", "magpie", "gpcv", "gjr_garch")


@dataclass(frozen=True)
class Asset:
    """A series that can be held. Its paths are loaded only if it is, and then let go."""

    start: float
    kind: Kind
    model: str
    load: Callable[[], np.ndarray]
    unit: str | None = None
    timezone: str | None = None
    stale: bool = False
    balanced_steps: int = 0

    @classmethod
    def of(cls, forecast: "Forecast") -> Self:
        history = forecast.history
        return cls(
            float(history.values[-1]),
            history.kind,
            forecast.model.name,
            lambda: forecast.paths,
            history.unit,
            history.timezone,
            forecast.behind > 0,
            int(forecast.parameters.get("balanced_steps", 0)),
        )

    @property
    def has_mean(self) -> bool:
        return self.kind in (*PRICE_KINDS, "generic", "power") or self.model not in _HEAVY_LOG_TAILS

    def in_unit(self, unit: str) -> Self:
        scale = factor(self.unit, unit)
        if scale == 1:
            return self
        load = self.load
        return replace(
            self, start=self.start * scale, load=lambda: load() * scale, unit=as_unit(unit)
        )

    def through(self, curve: PowerCurve) -> Self:
        """The power that its wind would give."""
        if self.kind != "wind":
            raise OptionError(
                f"A power curve takes wind speed, and this series is {self.kind}. Leave it out."
            )
        wind = self.in_unit(curve.speed_unit) if self.unit else self

        def load() -> np.ndarray:
            speeds = wind.load()
            powers = np.empty(speeds.shape)
            for rows in blocks(*speeds.shape):
                powers[rows] = curve(speeds[rows])
            return powers

        start = float(curve(wind.start))
        return replace(self, start=start, kind="power", load=load, unit=as_unit(curve.unit))


def assets_of(forecast: "Forecast | JointForecast") -> dict[str, Asset]:
    names = getattr(forecast, "names", ["series"])
    members = getattr(forecast, "members", [forecast])
    return {name: Asset.of(member) for name, member in zip(names, members, strict=True)}


def converted(assets: Mapping[str, Asset], curve: Curves, unit: str | None) -> dict[str, Asset]:
    """Through their curves, and in `unit`. Speeds or powers in several units take the first's."""
    held = dict(assets)
    if curve is not None:
        curves = curve if isinstance(curve, Mapping) else dict.fromkeys(held, curve)
        if missing := [name for name in held if name not in curves]:
            raise OptionError(f"{missing[0]!r} has no power curve. Give one for each series held.")
        held = {name: asset.through(curves[name]) for name, asset in held.items()}
    physical = [asset.unit for asset in held.values() if asset.unit in UNITS]
    if unit is None and len(set(physical)) > 1:
        unit = physical[0]
    return held if unit is None else {name: asset.in_unit(unit) for name, asset in held.items()}
