"""Every model's options, declared once for the library and for the request schemas."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, TypeAdapter, ValidationError

from volt_core.errors import OptionError
from volt_core.kinds import Kind, check_kind

DEFAULT_MODEL = "volt"

ParametricMean = Literal["constant", "linear"]
MovingAverage = Literal["ema", "dema", "tema"]

# The dense engine holds several lookback x lookback matrices and factors them many times.
_DENSE_MAX_LOOKBACK = 1000


class ModelOptions(BaseModel):
    """A model's name and options. An option left as None takes its default from the kind."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)

    name: str
    default_lookback: ClassVar[int] = 400

    @property
    def max_lookback(self) -> int | None:
        """The most observations that this model will fit, if it has a limit."""
        return None

    def kind_defaults(self, kind: Kind) -> dict[str, Any]:
        return {}

    def for_kind(self, kind: Kind) -> Self:
        defaults = self.kind_defaults(kind).items()
        return self.model_copy(update={k: v for k, v in defaults if getattr(self, k) is None})


class PaperOptions(ModelOptions):
    """What Volt and Magpie share."""

    theta: float | None = Field(
        None,
        ge=0,
        le=1,
        description="Mean reversion: the share of the way to the history's mean that each step's "
        "mean moves. Default 0.01 for wind, otherwise 0.",
    )
    engine: Literal["linear", "dense"] = Field(
        "linear",
        description="`linear` takes time linear in the history. `dense` is the paper's GPyTorch "
        "form: the same model, in cubic time.",
    )

    @property
    def max_lookback(self) -> int | None:
        return _DENSE_MAX_LOOKBACK if self.engine == "dense" else None

    def kind_defaults(self, kind: Kind) -> dict[str, Any]:
        return {"theta": 0.01 if kind == "wind" else 0.0}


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
        return super().kind_defaults(kind) | {"k": 400 if kind == "wind" else 300}


def _name_to_options(model: Any) -> Any:
    return {"name": model} if isinstance(model, str) else model


_AnyOptions = Annotated[VoltOptions | MagpieOptions, Field(discriminator="name")]

ModelSpec = Annotated[
    _AnyOptions, BeforeValidator(_name_to_options, json_schema_input_type=str | _AnyOptions)
]

Model = str | Mapping[str, Any] | ModelOptions

_ADAPTER: TypeAdapter[ModelOptions] = TypeAdapter(ModelSpec)


def resolve_model(model: Model, kind: Kind) -> ModelOptions:
    """Check a name, or a name with options, and fill in the defaults for this kind."""
    check_kind(kind)
    try:
        return _ADAPTER.validate_python(model).for_kind(kind)
    except ValidationError as error:
        raise OptionError(" ".join(map(_explain, error.errors()))) from None


def resolve_lookback(options: ModelOptions, lookback: int | None) -> int:
    """The number of latest observations to fit."""
    if lookback is None:
        return options.default_lookback
    if options.max_lookback is not None and lookback > options.max_lookback:
        raise OptionError(
            f"With these options, model {options.name!r} fits at most {options.max_lookback} "
            f"observations, but lookback is {lookback}. Lower it, or choose a linear-time model."
        )
    return lookback


def _explain(problem: Mapping[str, Any]) -> str:
    if problem["type"] == "union_tag_invalid":
        context = problem["ctx"]
        return f"Unknown model {context['tag']!r}. Use one of: {context['expected_tags']}."
    if len(problem["loc"]) < 2:
        return 'A model is a name, or a name with options such as {"name": "magpie", "k": 300}.'
    name, option = problem["loc"][:2]
    if problem["type"] == "extra_forbidden":
        return f"Model {name!r} has no option {option!r}."
    return f"Option {option!r} of model {name!r} is {problem['input']!r}. {problem['msg']}."
