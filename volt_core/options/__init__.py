"""The registry of models. The library, the request schemas and the limits all follow from it."""

from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, Union

import numpy as np
from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError

from volt_core.data.coercion import as_count
from volt_core.data.kinds import Kind, check_kind
from volt_core.data.series import MIN_OBSERVATIONS, TimeSeries
from volt_core.errors import OptionError
from volt_core.options.auto import AutoOptions
from volt_core.options.base import ModelOptions
from volt_core.options.baselines import ClimatologyOptions, GjrGarchOptions, RandomWalkOptions
from volt_core.options.paper import MagpieOptions, VoltOptions
from volt_core.options.rivals import GpcvOptions, LstmOptions, MaternOptions, SpectralMixtureOptions

MODELS: tuple[type[ModelOptions], ...] = (
    AutoOptions,
    VoltOptions,
    MagpieOptions,
    RandomWalkOptions,
    GjrGarchOptions,
    ClimatologyOptions,
    MaternOptions,
    SpectralMixtureOptions,
    LstmOptions,
    GpcvOptions,
)
DEFAULT_MODEL = "auto"


def _name_to_options(model: Any) -> Any:
    return {"name": model} if isinstance(model, str) else model


if TYPE_CHECKING:
    ModelSpec = ModelOptions
else:
    _AnyOptions = Annotated[Union[MODELS], Field(discriminator="name")]  # noqa: UP007
    ModelSpec = Annotated[
        _AnyOptions, BeforeValidator(_name_to_options, json_schema_input_type=str | _AnyOptions)
    ]

Model = str | Mapping[str, Any] | ModelOptions

_ADAPTER: TypeAdapter[ModelOptions] = TypeAdapter(ModelSpec)


def resolve_model(model: Model, kind: Kind) -> ModelOptions:
    """Check a name, or a name with options, and fill in the defaults for this kind."""
    check_kind(kind)
    if isinstance(model, Mapping):
        model = {k: v.item() if isinstance(v, np.generic) else v for k, v in model.items()}
    try:
        if isinstance(model, str):
            return _defaults(model, kind)
        return _ADAPTER.validate_python(model).for_kind(kind)
    except ValidationError as error:
        raise OptionError(" ".join(map(_explain, error.errors()))) from None


@cache
def _defaults(name: str, kind: Kind) -> ModelOptions:
    return _ADAPTER.validate_python(name).for_kind(kind)


def resolve_lookback(options: ModelOptions, lookback: int | None, weather: bool = False) -> int:
    """The number of latest observations to fit. `weather` is the series' `weather_driven`."""
    if lookback is None:
        return (weather and options.weather_lookback) or options.default_lookback
    lookback = as_count("lookback", lookback, MIN_OBSERVATIONS)
    if options.max_lookback is not None and lookback > options.max_lookback:
        raise OptionError(
            f"With these options, model {options.name!r} fits at most {options.max_lookback} "
            f"observations, but lookback is {lookback}. Lower it, or choose a linear-time model."
        )
    return lookback


def check_horizon(options: ModelOptions, horizon: int) -> None:
    if options.max_horizon is not None and horizon > options.max_horizon:
        raise OptionError(
            f"With these options, model {options.name!r} forecasts at most {options.max_horizon} "
            f"steps, but horizon is {horizon}. Lower it, or choose a linear-time model."
        )


def check_joint_model(options: ModelOptions) -> None:
    if not options.joint_module:
        names = [model.model_fields["name"].default for model in MODELS if model.joint_module]
        raise OptionError(
            f"Model {options.name!r} has no joint form. Use one of: {', '.join(names)}; or "
            "forecast each series on its own."
        )
    options.check_joint()


def unused_inputs(options: ModelOptions, series: TimeSeries) -> tuple[str, ...]:
    """A warning for each input of the series that the model does not read."""
    return tuple(
        f"Model {options.name!r} does not use {name} for kind {series.kind!r}, so the forecast "
        + ("rests on the closes alone." if name == "bars" else "is the same as without.")
        for name in series.inputs
        if series.kind not in ({"capacity": ("power",)} | options.inputs).get(name, ())
    )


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
