"""The options of the textbook models that the others are measured against."""

from typing import ClassVar, Literal

from volt_core.data.kinds import Kind
from volt_core.options.base import ModelOptions
from volt_core.options.paper import SEARCH_MAX_LOOKBACK


class RandomWalkOptions(ModelOptions):
    """Gaussian steps of constant size, with no drift."""

    name: Literal["random_walk"] = "random_walk"
    module: ClassVar[str] = "volt_core.models.baselines.random_walk"


class GjrGarchOptions(ModelOptions):
    """GJR-GARCH(1,1) with Student-t shocks and no drift."""

    name: Literal["gjr_garch"] = "gjr_garch"
    module: ClassVar[str] = "volt_core.models.baselines.gjr_garch"

    @property
    def max_lookback(self) -> int:
        return SEARCH_MAX_LOOKBACK

    def search_seconds(self, observations: int) -> float:
        return 0.05


class ClimatologyOptions(ModelOptions):
    """Past values from near the same time of day. Prices do not return to old levels."""

    name: Literal["climatology"] = "climatology"
    module: ClassVar[str] = "volt_core.models.baselines.climatology"
    kinds: ClassVar[tuple[Kind, ...]] = ("wind", "power", "generic")
    bounded: ClassVar[bool] = True
