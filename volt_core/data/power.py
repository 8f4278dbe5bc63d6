"""Readings of power, which lies between 0 and a capacity."""

from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from volt_core.errors import DataError

if TYPE_CHECKING:
    from volt_core.data.series import TimeSeries

Series = TypeVar("Series", bound="TimeSeries")

# Shares of the capacity. Losses keep a plant at full power a little under its rating.
FULL_POWER = 0.9
# An idle turbine draws a little power, and a gust passes its rating by a little.
_ORDINARY_EXCESS = 0.05


def within_capacity(history: Series) -> Series:
    """With readings beyond a bound moved to it, and a note of anything doubtful."""
    values, ceiling, notes = history.values, history.ceiling, []
    if values.max() <= 0:
        raise DataError(
            f"None of the latest {len(values)} readings of power is above 0, so there is nothing "
            "to learn. Use a longer lookback, or change the sign if output is written as negative."
        )
    if history.capacity is None:
        notes.append(
            f"No capacity was given, so it is taken to be {ceiling:g}, the highest value fitted. "
            "Give `capacity` if the plant can do more."
        )
    beyond = np.abs(values - values.clip(0, ceiling)) > _ORDINARY_EXCESS * ceiling
    if (values > (1 + _ORDINARY_EXCESS) * ceiling).mean() > 0.5:
        raise DataError(
            f"Most readings are above the capacity of {ceiling:g}, and they reach "
            f"{values.max():g}. Give the capacity in the series' own unit."
        )
    if beyond.any():
        last = int(np.flatnonzero(beyond)[-1])
        notes.append(
            f"Readings well outside 0 to {ceiling:g} were moved to the nearer bound: "
            f"{beyond.sum()} in all, the latest {values[last]:g} at {history.place(last)}. Check "
            "them, and the capacity and its unit."
        )
    fresh = tuple(note for note in notes if note not in history.notes)
    return replace(history, values=values.clip(0, ceiling), notes=history.notes + fresh)


def onto_bounds(values: np.ndarray, bounds: tuple[float, ...]) -> np.ndarray:
    """Values beyond a series' `bounds`, moved to them."""
    return values.clip(*bounds) if len(bounds) == 2 else values
