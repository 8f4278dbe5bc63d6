"""The options of the models that the paper compares Volt with."""

from typing import Any, ClassVar, Literal

from pydantic import Field, ValidationInfo, field_validator

from volt_core.data.kinds import Kind
from volt_core.options.base import ModelOptions
from volt_core.options.paper import (
    DENSE_MAX_HORIZON,
    DENSE_MAX_LOOKBACK,
    RevertingOptions,
    default_k,
)


class GpcvOptions(RevertingOptions):
    """The GPCV alone, with no volatility GP and no data GP."""

    name: Literal["gpcv"] = "gpcv"
    module: ClassVar[str] = "volt_core.models.baselines.gpcv"


class SlowOptions(ModelOptions):
    """The limits of the models that fit with torch."""

    @property
    def max_lookback(self) -> int:
        return DENSE_MAX_LOOKBACK

    @property
    def max_horizon(self) -> int:
        return DENSE_MAX_HORIZON

    @property
    def slow(self) -> bool:
        return True


class StationaryOptions(SlowOptions, RevertingOptions):
    """What the GPs with standard kernels share."""

    module: ClassVar[str] = "volt_core.models.baselines.stationary"

    mean: Literal["constant", "ema", "dema", "tema"] = Field(
        "constant", description="A constant, or a Magpie moving average."
    )
    k: int | None = Field(
        None,
        ge=1,
        le=10_000,
        description="Observations in a Magpie mean. Default 400 for wind, otherwise 300.",
    )

    @field_validator("k")
    @classmethod
    def _needs_an_average(cls, k: int | None, info: ValidationInfo) -> int | None:
        if k is not None and info.data.get("mean") == "constant":
            raise ValueError("a constant mean has no k. Set mean to ema, dema or tema")
        return k

    def kind_defaults(self, kind: Kind) -> dict[str, Any]:
        k = None if self.mean == "constant" else default_k(kind)
        return super().kind_defaults(kind) | {"k": k}


class MaternOptions(StationaryOptions):
    """A GP with a Matérn 5/2 kernel."""

    name: Literal["matern"] = "matern"


class SpectralMixtureOptions(StationaryOptions):
    """A GP with a spectral-mixture kernel of five components."""

    name: Literal["spectral_mixture"] = "spectral_mixture"


class LstmOptions(SlowOptions):
    """The paper's probabilistic LSTM: two layers of 128 units on the last five values."""

    name: Literal["lstm"] = "lstm"
    module: ClassVar[str] = "volt_core.models.baselines.lstm"

    def search_seconds(self, observations: int) -> float:
        return 10.0
