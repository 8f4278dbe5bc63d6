"""The models of a comparison: resolved, labelled, and with their baseline."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from volt_core.data.coercion import as_count
from volt_core.data.kinds import WEATHER_KINDS, Kind
from volt_core.errors import OptionError
from volt_core.options import Model, ModelOptions, check_horizon, resolve_lookback, resolve_model


@dataclass(frozen=True)
class LabelledModel:
    label: str
    options: ModelOptions
    lookback: int
    # Whether it is for series that are `weather_driven`.
    weather: bool = False


@dataclass(frozen=True)
class ComparedModels:
    """`models` holds each model once, and the baseline too."""

    models: list[LabelledModel]
    baseline: LabelledModel

    @property
    def lookback(self) -> int:
        """Origins are chosen for the longest lookback, so that they suit every model."""
        return max(labelled.lookback for labelled in self.models)


def default_baseline(kind: Kind) -> str:
    return "climatology" if kind in WEATHER_KINDS else "random_walk"


def resolve_compared(
    models: Sequence[Model],
    baseline: Model | None,
    kind: Kind,
    horizon: int,
    lookback: int | None,
    weather: bool = False,
) -> ComparedModels:
    if isinstance(models, str | Mapping | ModelOptions) or not len(models):
        raise OptionError('models must be a list of one or more, such as ["volt", "magpie"].')
    reference = label_model(baseline or default_baseline(kind), kind, horizon, lookback, weather)
    every = [*(label_model(model, kind, horizon, lookback, weather) for model in models), reference]
    return ComparedModels(
        list({labelled.label: labelled for labelled in every}.values()), reference
    )


def label_model(
    model: Model, kind: Kind, horizon: int, lookback: int | None, weather: bool = False
) -> LabelledModel:
    """The label is the name, with any options that are not the defaults: `magpie(k=50)`."""
    options = resolve_model(model, kind)
    check_horizon(options, as_count("horizon", horizon, 1))
    defaults = resolve_model(options.name, kind).model_dump()
    changes = [f"{k}={v}" for k, v in options.model_dump().items() if v != defaults[k]]
    label = f"{options.name}({','.join(changes)})" if changes else options.name
    return LabelledModel(label, options, resolve_lookback(options, lookback, weather), weather)
