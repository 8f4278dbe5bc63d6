"""What the options of every model have in common."""

from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict

from volt_core.data.kinds import Kind


class ModelOptions(BaseModel):
    """A model's name and options. An option left as None takes its default from the kind."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)

    name: str
    default_lookback: ClassVar[int] = 400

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
        """Whether one fit takes about a second or more, rather than milliseconds."""
        return False

    def kind_defaults(self, kind: Kind) -> dict[str, Any]:
        return {}

    def for_kind(self, kind: Kind) -> Self:
        defaults = self.kind_defaults(kind).items()
        return self.model_copy(update={k: v for k, v in defaults if getattr(self, k) is None})
