"""What every model declares: its name, its options and its traits."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict

from volt_core.data.kinds import KINDS, Kind
from volt_core.errors import OptionError
from volt_core.simulation.device import require_torch


class ModelOptions(BaseModel):
    """A model's name and options. An option left as None takes its default from the kind."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)

    name: str

    # The module with `simulate(history, options, sampler) -> Simulation`. It is imported on first
    # use, so that a process which only checks requests loads neither torch nor numba.
    module: ClassVar[str]
    # The module with `simulate(panel, options, sampler, distances)`, if there is a joint form.
    joint_module: ClassVar[str | None] = None
    kinds: ClassVar[tuple[Kind, ...]] = KINDS
    # The parts of a TimeSeries that it reads beside the values, each with the kinds it serves.
    inputs: ClassVar[dict[str, tuple[Kind, ...]]] = {}
    default_lookback: ClassVar[int] = 400
    # Its default for a `weather_driven` series, if that is longer.
    weather_lookback: ClassVar[int | None] = None
    # Whether it keeps power within its bounds by itself, and gives their probabilities.
    bounded: ClassVar[bool] = False

    @property
    def max_lookback(self) -> int | None:
        """The most observations that this model will fit, if it has a limit."""
        return None

    @property
    def max_horizon(self) -> int | None:
        """The most steps that this model will forecast, if it has a limit."""
        return None

    @property
    def slow(self) -> bool:
        """Whether it fits with torch, in about a second or more rather than milliseconds."""
        return False

    def search_seconds(self, observations: int) -> float:
        """Roughly what a fit costs on one core, beyond a few passes over the history."""
        return (observations / 400) ** 2 if self.slow else 0.0

    def weather_seconds(self, observations: int, horizon: int) -> float:
        """Roughly what learning from a weather forecast adds to that, for hourly steps."""
        return 0.0

    def kind_defaults(self, kind: Kind) -> dict[str, Any]:
        return {}

    def for_kind(self, kind: Kind) -> Self:
        """With the defaults of this kind filled in, if the model can forecast it."""
        if kind not in self.kinds:
            raise OptionError(
                f"Model {self.name!r} cannot forecast kind {kind!r}. It is for "
                f"{', '.join(self.kinds)}. Use 'auto', 'random_walk' or 'gjr_garch'."
            )
        defaults = self.kind_defaults(kind).items()
        return self.model_copy(update={k: v for k, v in defaults if getattr(self, k) is None})

    def check_joint(self) -> None:
        """Refuse options that the joint form does not have."""

    def simulator(self, *, joint: bool = False) -> Callable[..., Any]:
        if self.slow:
            require_torch(f"Model {self.name!r}")
        return import_module(str(self.joint_module) if joint else self.module).simulate
