"""The options of Volt and Magpie."""

from typing import Any, ClassVar, Literal

from pydantic import Field

from volt_core.data.kinds import WEATHER_KINDS, Kind
from volt_core.errors import OptionError
from volt_core.options.base import ModelOptions

ParametricMean = Literal["constant", "linear"]
MovingAverage = Literal["ema", "dema", "tema"]

# The dense engine holds several lookback x lookback matrices and factors them many times.
DENSE_MAX_LOOKBACK = 1000
# It also factors a horizon x horizon matrix for each path.
DENSE_MAX_HORIZON = 250
# The VHGP and GARCH are linear in time too, but their searches pass over the history many times.
SEARCH_MAX_LOOKBACK = 20_000


def default_k(kind: Kind) -> int:
    return 400 if kind in WEATHER_KINDS else 300


class RevertingOptions(ModelOptions):
    """The paper's mean reversion, which any of its GPs can use in a rollout."""

    theta: float | None = Field(
        None,
        ge=0,
        le=1,
        description="Mean reversion: the share of the way to the history's mean that each step's "
        "mean moves. Default 0.01 for wind, otherwise 0.",
    )

    def kind_defaults(self, kind: Kind) -> dict[str, Any]:
        return {"theta": 0.01 if kind in WEATHER_KINDS else 0.0}


class PaperOptions(RevertingOptions):
    """What Volt and Magpie share."""

    module: ClassVar[str] = "volt_core.models.volt.model"
    joint_module: ClassVar[str | None] = "volt_core.joint.volt"

    volatility: Literal["gpcv", "vhgp", "garch"] = Field(
        "gpcv",
        description="What infers past volatility: the paper's GPCV, a variational "
        "heteroscedastic GP, or GARCH(1,1).",
    )
    engine: Literal["linear", "dense"] = Field(
        "linear",
        description="`linear` takes time linear in the history. `dense` is the paper's GPyTorch "
        "form: the same model, in cubic time.",
    )

    @property
    def max_lookback(self) -> int | None:
        if self.engine == "dense":
            return DENSE_MAX_LOOKBACK
        return None if self.volatility == "gpcv" else SEARCH_MAX_LOOKBACK

    @property
    def max_horizon(self) -> int | None:
        return DENSE_MAX_HORIZON if self.engine == "dense" else None

    @property
    def slow(self) -> bool:
        return self.engine == "dense"

    def check_joint(self) -> None:
        for option, needed in (("volatility", "gpcv"), ("engine", "linear")):
            if getattr(self, option) != needed:
                raise OptionError(
                    f"Option {option!r} of model {self.name!r} is {getattr(self, option)!r}, "
                    f"but a joint forecast needs {needed!r}. Leave the option out."
                )


class VoltOptions(PaperOptions):
    """The paper's Volt with a parametric mean."""

    name: Literal["volt"] = "volt"
    mean: ParametricMean = Field("constant", description="The mean of the data GP.")


class MagpieOptions(PaperOptions):
    """The paper's Volt with a moving-average mean."""

    name: Literal["magpie"] = "magpie"
    mean: MovingAverage = Field("ema", description="Single, double or triple moving average.")
    k: int | None = Field(
        None,
        ge=1,
        le=1_000_000,
        description="Observations in the moving average. Default 400 for wind, otherwise 300.",
    )

    def kind_defaults(self, kind: Kind) -> dict[str, Any]:
        return super().kind_defaults(kind) | {"k": default_k(kind)}
