"""The kinds of series: which values each allows, and the scales it is modelled and scored on."""

from collections.abc import Sequence
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from volt_core.data.transforms import Identity, Log, Log1p, Transform
from volt_core.errors import DataError, OptionError

Kind = Literal["stock", "fx", "wind", "power", "generic"]

KINDS: tuple[Kind, ...] = get_args(Kind)
PRICE_KINDS: tuple[Kind, ...] = ("stock", "fx")
WEATHER_KINDS: tuple[Kind, ...] = ("wind", "power")

MODEL_SCALE: dict[Kind, Transform] = {
    "stock": Log(),
    "fx": Log(),
    "wind": Log1p(),
    "power": Identity(),
    "generic": Identity(),
}

# Leaves room to subtract values, and for a path to wander, without overflow.
_LARGEST = 1e250


def check_kind(kind: str) -> None:
    if kind not in KINDS:
        raise OptionError(f"Unknown kind {kind!r}. Use one of: {', '.join(KINDS)}.")


def score_scale(kind: Kind) -> Transform:
    """Prices are scored as logs: their forecasts have no finite mean, and so no CRPS, as prices."""
    return Log() if kind in PRICE_KINDS else Identity()


def check_values(values: ArrayLike, kind: Kind, labels: Sequence[Any] | Any = None) -> None:
    """Refuse values that this kind cannot hold, naming the first. NaN is missing, and passes."""
    check_kind(kind)
    numbers = np.asarray(values, dtype=np.float64)
    least = 1 / _LARGEST if kind in PRICE_KINDS else 0 if kind == "wind" else -_LARGEST
    if not np.count_nonzero((numbers < least) | (numbers > _LARGEST)):
        return
    rules = [
        (np.isinf(numbers), "Values must be finite", "Remove it or mark it as missing"),
        (np.abs(numbers) > _LARGEST, f"Values must be within ±{_LARGEST:g}", "Use larger units"),
    ]
    if kind in PRICE_KINDS:
        mend = "Mark it as missing. If these are not prices, use kind 'wind', 'power' or 'generic'"
        rules.append((numbers <= 0, "Prices must be positive", mend))
        rules.append((numbers < 1 / _LARGEST, "Prices must be above 1e-250", "Use smaller units"))
    elif kind == "wind":
        mend = "Mark it as missing, or use kind 'generic' for a series that can hold it"
        rules.append((numbers < 0, "Wind speeds cannot be negative", mend))
    for broken, rule, remedy in rules:
        if broken.any():
            first, count = int(broken.argmax()), int(broken.sum())
            place = f"position {first}" if labels is None else labels[first]
            others = f" ({count} such values in all)" if count > 1 else ""
            raise DataError(
                f"{rule}, but the value at {place} is {numbers[first]:g}{others}. {remedy}."
            )
