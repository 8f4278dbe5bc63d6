"""Several series, checked and laid out on one clock."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np
import pandas as pd

from volt_core.data.coercion import as_place, in_time_order
from volt_core.data.faults import Screened
from volt_core.data.kinds import Kind, check_kind
from volt_core.data.named import Several, by_name, listed
from volt_core.data.series import Parts, TimeSeries
from volt_core.errors import DataError, OptionError
from volt_core.joint.clock import on_shared_times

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


def prepare_panel(
    frame: Several, kind: Kind, lookback: int, horizon: int = 1, **parts: Unpack[Parts]
) -> Panel:
    """The latest `lookback` observations of each series. A missing one is elapsed time.

    Raises:
        DataError: Naming every series that cannot be used, and why.
    """
    check_kind(kind)
    given = by_name(_checked(frame), kind, parts)
    histories, faults = {}, {}
    for name, series in given.items():
        try:
            if isinstance(series, DataError):
                raise series
            histories[name] = series.fitted(lookback)
        except DataError as error:
            faults[name] = str(error)
    histories = _aligned(histories, horizon)
    for check in (_stale, _isolated):
        faults |= check({name: each for name, each in histories.items() if name not in faults})
    if faults:
        names, unusable = list(map(str, frame.keys())), [name for name in given if name in faults]
        # The names come first, since a long message is cut short.
        raise DataError(
            f"{sum(name in faults for name in names)} of the {len(names)} series cannot be used: "
            f"{listed(unusable)}. " + " ".join(f"{name!r}: {faults[name]}" for name in unusable)
        )
    ends = [int(history.steps[-1]) for history in histories.values()]
    return Panel(list(histories), list(histories.values()), [max(ends) - end for end in ends])


def sound_panel(panel: Panel, screened: Sequence[Screened]) -> Panel:
    """Without the faulty rows. The origin stays, so a series that ends in them is behind it."""
    histories, grid = [found.sound for found in screened], None
    for series, (found, sound) in enumerate(zip(screened, histories, strict=True)):
        if found.behind and sound.times is not None:
            grid = on_shared_times(panel.histories, 1)[1] if grid is None else grid
            bridged = grid[grid > sound.times[-1]][: found.behind]
            histories[series] = replace(sound, future=bridged.append(sound.future))
    behind = [steps + found.behind for steps, found in zip(panel.behind, screened, strict=True)]
    return Panel(panel.names, histories, behind)


def on_one_clock(
    steps: Sequence[np.ndarray], columns: Sequence[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The steps that any series has, and a (steps, series) table with NaN where one has none."""
    shared = np.unique(np.concatenate(steps))
    table = np.full((len(shared), len(columns)), np.nan)
    for series, (own, column) in enumerate(zip(steps, columns, strict=True)):
        table[np.searchsorted(shared, own), series] = column
    return shared, table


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
            f"There are no coordinates for {listed(missing)}. Map the name of every "
            "series to its (latitude, longitude), or leave coordinates out."
        )
    latitude, longitude = np.radians([as_place(places[name], repr(name)) for name in names]).T
    north, east = (np.sin(np.subtract.outer(each, each) / 2) ** 2 for each in (latitude, longitude))
    haversine = north + np.outer(np.cos(latitude), np.cos(latitude)) * east
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine.clip(0, 1)))


def _checked(frame: Several) -> Several:
    if not isinstance(frame, pd.DataFrame | Mapping):
        raise DataError(
            "A joint forecast takes a pandas DataFrame with one column for each series, or a "
            f"mapping of names to series, not a {type(frame).__name__}."
        )
    if not len(frame.keys()):
        raise DataError("The frame has no columns. Give it one for each series.")
    return in_time_order(frame) if isinstance(frame, pd.DataFrame) else frame


def _aligned(histories: dict[str, TimeSeries], horizon: int) -> dict[str, TimeSeries]:
    if not histories or next(iter(histories.values())).times is None:
        return histories
    aligned, _ = on_shared_times(list(histories.values()), horizon + MAX_BEHIND)
    return dict(zip(histories, aligned, strict=True))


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
