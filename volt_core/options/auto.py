"""The options of `auto`: a switch for each of its parts."""

import math
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field

from volt_core.data.kinds import PRICE_KINDS, Kind
from volt_core.errors import OptionError
from volt_core.options.base import ModelOptions
from volt_core.options.paper import MovingAverage

_Period = Annotated[float, Field(ge=2, le=1_000_000)]
_Periods = Annotated[tuple[_Period, ...], Field(strict=False, min_length=1, max_length=4)]

_PRICES = {"drift": None, "mean": "constant", "k": 300, "theta": 0.0}
_LEVELS = {
    "leverage": False,
    "cycle": True,
    "period": None,
    "mean_reversion": True,
    "inertia": True,
}
_DEFAULTS: dict[Kind, dict[str, Any]] = {
    "stock": _PRICES | {"leverage": True},
    "fx": _PRICES | {"leverage": False},
    "wind": _LEVELS | {"calm": True, "climatology": True},
    "power": {"leverage": False, "cycle": True},
    "generic": _LEVELS | {"drift": None},
}
_BY_KIND = sorted({option for defaults in _DEFAULTS.values() for option in defaults})


class AutoOptions(ModelOptions):
    """Our best model for each kind. The defaults have every part on that helps that kind."""

    name: Literal["auto"] = "auto"
    module: ClassVar[str] = "volt_core.models.auto.model"
    joint_module: ClassVar[str | None] = "volt_core.joint.auto"
    inputs: ClassVar[dict[str, tuple[Kind, ...]]] = {
        "bars": PRICE_KINDS,
        "events": PRICE_KINDS,
        "covariates": ("wind", "power", "generic"),
    }
    default_lookback: ClassVar[int] = 2000
    # Two years of hours, or four months of ten-minute steps.
    weather_lookback: ClassVar[int | None] = 17_520
    bounded: ClassVar[bool] = True

    volatility: Literal["two_scale", "one_scale", "brownian"] = Field(
        "two_scale",
        description="Log volatility reverts on two time scales, on one, or as in the paper never.",
    )
    heavy_tails: bool = Field(
        True, description="Student-t shocks, skewed for prices, rather than Gaussian ones."
    )
    parameter_uncertainty: bool = Field(
        True, description="Each path draws its own volatility parameters."
    )
    leverage: bool | None = Field(None, description="A fall raises volatility. On for stocks.")
    drift: float | None = Field(
        None,
        description="Not for wind. The expected change in a year: of the log price, or for "
        "`generic` of the value. By default a stock's price is expected to gain up to 8%, FX has "
        "no drift, and a generic series has a trend only if its history shows one.",
    )
    mean: Literal["constant"] | MovingAverage | None = Field(
        None, description="Prices only. `constant`, the default, or a Magpie mean."
    )
    k: int | None = Field(
        None, ge=1, le=1_000_000, description="Observations in a Magpie mean. Default 300."
    )
    theta: float | None = Field(
        None, ge=0, le=1, description="Prices only. The paper's mean reversion. Default 0."
    )
    cycle: bool | None = Field(None, description="Not for prices. A cycle in level and spread.")
    period: _Period | _Periods | None = Field(
        None,
        description="Steps in that cycle, or a list for several. By default a day for intraday "
        "wind and a year for weekly or slower wind. A generic series' seasons are found from it.",
    )
    mean_reversion: bool | None = Field(
        None, description="Wind and generic. Fitted reversion; without it, a random walk."
    )
    inertia: bool | None = Field(
        None, description="Wind and generic. A smooth series' moves carry on into the next steps."
    )
    calm: bool | None = Field(
        None, description="Wind only. A zero is any speed too low to measure, not an exact value."
    )
    climatology: bool | None = Field(
        None, description="Wind only. Long leads lean towards past speeds at that time of day."
    )

    @property
    def periods(self) -> tuple[float, ...]:
        """Those that `period` states, shortest first."""
        if isinstance(self.period, tuple):
            return tuple(sorted(set(self.period)))
        return (self.period,) if self.period else ()

    def weather_seconds(self, observations: int, horizon: int) -> float:
        # It learns once for the first day ahead, and again each time that the lead doubles.
        return (1 + math.ceil(math.log2(max(horizon / 24, 1)))) * (0.1 + observations / 30_000)

    def kind_defaults(self, kind: Kind) -> dict[str, Any]:
        return _DEFAULTS[kind]

    def for_kind(self, kind: Kind) -> Self:
        for option in _BY_KIND:
            if option not in _DEFAULTS[kind] and getattr(self, option) is not None:
                raise OptionError(
                    f"Option {option!r} of model 'auto' is not for kind {kind!r}. Leave it out."
                )
        return super().for_kind(kind)
