"""Several series, checked and laid out on one clock."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from volt_core.data.coercion import in_time_order
from volt_core.data.kinds import Kind, check_kind
from volt_core.data.series import TimeSeries, prepare
from volt_core.errors import DataError, OptionError
from volt_core.options import ModelOptions
from volt_core.options.paper import PaperOptions

# Model name -> module with `simulate(panel, options, sampler, distances) -> JointSimulation`.
JOINT_MODELS = {"auto": "auto", "volt": "volt", "magpie": "volt"}
# A day's outage of a five-minute station fits within this. A stock delisted long ago does not.
MAX_BEHIND = 300
# Below this, a correlation is uncertain by more than a third.
MIN_OVERLAP = 10
EARTH_RADIUS_KM = 6371.0088

Place = Sequence[float]


@dataclass(frozen=True)
class Panel:
    """Histories whose `steps` share one clock, in the order of the frame's columns.

    `behind` counts the steps from each one's last observation to the origin of the forecast, which
    is the latest time that any of them has.
    """

    names: list[str]
    histories: list[TimeSeries]
    behind: list[int]


def prepare_panel(frame: pd.DataFrame, kind: Kind, lookback: int) -> Panel:
    """The latest `lookback` observations of each column. A NaN is elapsed time.

    Raises:
        DataError: Naming every series that cannot be used, and why.
    """
    check_kind(kind)
    _check_frame(frame)
    frame = in_time_order(frame)
    names = [str(column) for column in frame.columns]
    faults = {
        name: f"{count} columns have this name. Give each its own."
        for name, count in Counter(names).items()
        if count > 1
    }
    histories = {}
    for position, name in enumerate(names):
        try:
            histories[name] = prepare(frame.iloc[:, position], kind, lookback)
        except DataError as error:
            faults.setdefault(name, str(error))
    faults |= _stale(_without(histories, faults))
    faults |= _isolated(_without(histories, faults))
    if faults:
        unusable = [name for name in dict.fromkeys(names) if name in faults]
        count = sum(name in faults for name in names)
        # The names come first, since a long message is cut short.
        raise DataError(
            f"{count} of the {len(names)} series cannot be used: {', '.join(map(repr, unusable))}. "
            + " ".join(f"{name!r}: {faults[name]}" for name in unusable)
        )
    ends = [int(history.steps[-1]) for history in histories.values()]
    return Panel(names, list(histories.values()), [max(ends) - end for end in ends])


def on_one_clock(
    steps: Sequence[np.ndarray], columns: Sequence[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The steps that any series has, and a (steps, series) table with NaN where one has none."""
    shared = np.unique(np.concatenate(steps))
    table = np.full((len(shared), len(columns)), np.nan)
    for series, (own, column) in enumerate(zip(steps, columns, strict=True)):
        table[np.searchsorted(shared, own), series] = column
    return shared, table


def check_joint_model(options: ModelOptions) -> None:
    if options.name not in JOINT_MODELS:
        raise OptionError(
            f"Model {options.name!r} has no joint form. Use one of: {', '.join(JOINT_MODELS)}; or "
            "forecast each series on its own."
        )
    if isinstance(options, PaperOptions):
        for option, needed in (("volatility", "gpcv"), ("engine", "linear")):
            if getattr(options, option) != needed:
                raise OptionError(
                    f"Option {option!r} of model {options.name!r} is {getattr(options, option)!r}, "
                    f"but a joint forecast needs {needed!r}. Leave the option out."
                )


def distances(
    coordinates: Mapping[str, Place] | Sequence[Place], names: Sequence[str] | None = None
) -> np.ndarray:
    """Great-circle kilometres between (latitude, longitude) pairs in degrees, as (S, S).

    `names` picks the places and their order. Without it, all are taken in the order given.
    """
    entries = coordinates.items() if isinstance(coordinates, Mapping) else enumerate(coordinates)
    places = {str(name): place for name, place in entries}
    names = list(places) if names is None else names
    if missing := [name for name in names if name not in places]:
        raise OptionError(
            f"There are no coordinates for {', '.join(map(repr, missing))}. Map the name of every "
            "series to its (latitude, longitude), or leave coordinates out."
        )
    latitude, longitude = np.radians([_degrees(name, places[name]) for name in names]).T
    north, east = (np.sin(np.subtract.outer(each, each) / 2) ** 2 for each in (latitude, longitude))
    haversine = north + np.outer(np.cos(latitude), np.cos(latitude)) * east
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine.clip(0, 1)))


def _degrees(name: str, place: Place) -> tuple[float, float]:
    try:
        latitude, longitude = np.asarray(place, dtype=np.float64).reshape(2).tolist()
    except (TypeError, ValueError):
        latitude = longitude = np.nan
    if not (abs(latitude) <= 90 and -180 <= longitude <= 360):
        raise OptionError(
            f"The coordinates of {name!r} are {place!r}. Give (latitude, longitude) in degrees, "
            "with the latitude from -90 to 90 and the longitude from -180 to 360."
        )
    return latitude, longitude


def _check_frame(frame: pd.DataFrame) -> None:
    if not isinstance(frame, pd.DataFrame):
        raise DataError(
            "A joint forecast takes a pandas DataFrame with one column for each series, not a "
            f"{type(frame).__name__}."
        )
    if not len(frame.columns):
        raise DataError("The frame has no columns. Give it one for each series.")


def _without(histories: dict[str, TimeSeries], faults: dict[str, str]) -> dict[str, TimeSeries]:
    return {name: history for name, history in histories.items() if name not in faults}


def _stale(histories: dict[str, TimeSeries]) -> dict[str, str]:
    if not histories:
        return {}
    latest = max(histories, key=lambda name: histories[name].steps[-1])
    origin = histories[latest].steps[-1]
    return {
        name: f"It ends {origin - history.steps[-1]} steps before {latest!r} does, and at most "
        f"{MAX_BEHIND} can be bridged. Bring it up to date, or leave it out."
        for name, history in histories.items()
        if origin - history.steps[-1] > MAX_BEHIND
    }


def _isolated(histories: dict[str, TimeSeries]) -> dict[str, str]:
    if len(histories) < 2:
        return {}
    every = np.concatenate([history.steps for history in histories.values()])
    steps, seen_by = np.unique(every, return_counts=True)
    shared = {
        name: int((seen_by[np.searchsorted(steps, history.steps)] > 1).sum())
        for name, history in histories.items()
    }
    return {
        name: f"It does not overlap the others: they share {count} of its fitted times, and a "
        f"correlation needs {MIN_OVERLAP}. Align the timestamps, or use a longer lookback."
        for name, count in shared.items()
        if count < MIN_OVERLAP
    }
