"""Several series by name, and what to say when some cannot be used."""

from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any, TypeAlias

import pandas as pd

from volt_core.data.kinds import WEATHER_KINDS, Kind
from volt_core.data.series import Data, Parts, TimeSeries
from volt_core.errors import DataError, OptionError

Several: TypeAlias = pd.DataFrame | Mapping[Any, Data]


def shared_kind(several: Several, kind: Kind | None) -> Kind:
    """The kind that was asked for, or else that of the first series which has one."""
    given = several.values() if isinstance(several, Mapping) else ()
    return kind or next((each.kind for each in given if isinstance(each, TimeSeries)), "stock")


def any_weather(several: Several, kind: Kind, parts: Parts) -> bool:
    """Whether any of the series will be `weather_driven`."""
    given = several.values() if isinstance(several, Mapping) else ()
    own = any(isinstance(each, TimeSeries) and each.weather_driven for each in given)
    return own or (kind in WEATHER_KINDS and parts.get("covariates") is not None)


def by_name(
    several: Several, kind: Kind, parts: Parts, as_of: str | datetime | None = None
) -> dict[str, TimeSeries | DataError]:
    """Each series, or why it is unusable. A part is one for all, or a mapping by series name."""
    pairs = [(str(name), data) for name, data in several.items()]
    counts = Counter(name for name, _ in pairs)
    own: dict[str, Any] = {name: {} for name in counts}
    for part, given in parts.items():
        shared = not isinstance(given, Mapping)
        for name, value in (dict.fromkeys(own, given) if shared else given).items():  # type: ignore[attr-defined]
            if str(name) not in own:
                raise OptionError(f"{part} names {name!r}, but the series are {listed(own)}.")
            own[str(name)][part] = value
    found: dict[str, TimeSeries | DataError] = {}
    for name, data in pairs:
        try:
            if counts[name] > 1:
                raise DataError(f"{counts[name]} columns have this name. Give each its own.")
            found[name] = TimeSeries.of(data, kind, name=name, as_of=as_of, **own[name])
        except DataError as error:
            found[name] = error
    if len({each.times is None for each in found.values() if isinstance(each, TimeSeries)}) > 1:
        raise DataError("Some series have timestamps and some do not. Give them to all or to none.")
    return found


def listed(names: Iterable[str]) -> str:
    return ", ".join(map(repr, names))
