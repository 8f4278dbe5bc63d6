"""The options of the textbook models that the others are measured against."""

from typing import Literal, Self

from volt_core.data.kinds import PRICE_KINDS, Kind
from volt_core.errors import OptionError
from volt_core.options.base import ModelOptions
from volt_core.options.paper import SEARCH_MAX_LOOKBACK


class RandomWalkOptions(ModelOptions):
    """Gaussian steps of constant size, with no drift."""

    name: Literal["random_walk"] = "random_walk"


class GjrGarchOptions(ModelOptions):
    """GJR-GARCH(1,1) with Student-t shocks and no drift."""

    name: Literal["gjr_garch"] = "gjr_garch"

    @property
    def max_lookback(self) -> int:
        return SEARCH_MAX_LOOKBACK


class ClimatologyOptions(ModelOptions):
    """Past values from near the same time of day. Not for prices."""

    name: Literal["climatology"] = "climatology"

    def for_kind(self, kind: Kind) -> Self:
        if kind in PRICE_KINDS:
            raise OptionError(
                f"Model 'climatology' repeats past values, so it cannot forecast kind {kind!r}: "
                "prices do not return to old levels. Use 'random_walk' or 'gjr_garch'."
            )
        return super().for_kind(kind)
