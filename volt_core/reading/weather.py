"""Give a weather forecast's columns the names and the unit that the models read."""

import re

import numpy as np
import pandas as pd

from volt_core.data.kinds import Kind
from volt_core.data.units import UNITS, factor, known_unit
from volt_core.reading.vocabulary import folded, plain

# Metres above the ground, of a standard mast and of a usual hub.
HEIGHTS: dict[Kind, int] = {"wind": 10, "power": 100}

_QUANTITIES = {
    "speed": "(wind)?(speed|spd|geschwindigkeit|snelheid)|w(ind|s|spd)|ff|si|vitesse(du)?(vent)?"
    "|velocidad(del)?(viento)?",
    "direction": "(wind)?(from)?(dir|direction|richtung|richting)|wd(ir)?|dd|drct"
    "|directionduvent|direccion(del)?(viento)?",
    "u": "(wind)?u(wind|grd|component(ofwind)?)?|eastwardwind|xwind",
    "v": "(wind)?v(wind|grd|component(ofwind)?)?|northwardwind|ywind",
}
_BRACKETS = r"[(\[]([^()\[\]]*)[)\]]"
_HEIGHT = r"(\d{1,3}) ?(m(?![a-z/]))?"
_FILLER = r"(?<![a-z])(forecast|fcst|nwp|at|deg(rees)?)(?![a-z])"
# What loggers write for a gap starts here.
_IMPOSSIBLE = 999

_PREVIOUS_DAY = re.compile(r"(.*)_previous_day([1-7])(.*)")
# Global models start every 6 hours, and appear up to 6 hours later.
RUN_INTERVAL = pd.Timedelta(hours=6)


def with_wind_named(frame: pd.DataFrame, kind: Kind, main: str | None = None) -> pd.DataFrame:
    """With `speed` in m/s and `direction` at one height, and `speed_10m` and so on at the others.

    That height is the one of the column `main`, or else the nearest to what is usual for the kind.
    """
    levels: dict[int | None, dict[str, pd.Series]] = {}
    heights, others = {}, {}
    for name, column in frame.items():
        quantity, height, unit = _parts(str(name))
        quantity = quantity or ("speed" if name == main else None)
        if quantity is None or quantity in levels.get(height, {}):
            others[name] = column
            continue
        possible = column.abs() < _IMPOSSIBLE if quantity != "speed" else column.between(0, 998)
        scale = factor(unit, "m/s") if unit else 1
        levels.setdefault(height, {})[quantity] = column.where(possible) * scale
        heights[name] = height
    for level in levels.values():
        if {"u", "v"} <= level.keys():
            u, v = level.pop("u"), level.pop("v")
            level.setdefault("speed", np.hypot(u, v))
            level.setdefault("direction", np.degrees(np.arctan2(-u, -v)) % 360)

    def nearest(quantity: str, wanted: int | None) -> int | None:
        found = [height for height, level in levels.items() if quantity in level]
        # A lone `speed_10m` is a further input, perhaps to a `speed` that was sent before.
        lone = len(found) == 1 and f"{quantity}_{found[0]}m" in frame and main is None
        if None in found or lone:
            return None
        return min(found, key=lambda each: abs((each or 0) - (wanted or 0)), default=None)

    speed_at = heights[main] if main in heights else nearest("speed", HEIGHTS[kind])
    chosen = {"speed": speed_at, "direction": nearest("direction", speed_at or HEIGHTS[kind])}
    named = {}
    for height, level in levels.items():
        for quantity, column in level.items():
            suffix = "_other" if height is None else f"_{height}m"
            named[quantity + ("" if height == chosen.get(quantity) else suffix)] = column
    return pd.DataFrame(named | {name: others[name] for name in others if name not in named})


def _parts(name: str) -> tuple[str | None, int | None, str | None]:
    """The quantity, height and unit of speed that a heading such as `ws100 (km/h)` states."""
    text, unit = folded(name), None
    for found in (*re.finditer(_BRACKETS, text), *re.finditer(r"[ _]([a-z/]+)$", text)):
        if (known := known_unit(found[1])) and UNITS[known].quantity == "speed":
            text, unit = text.replace(found[0], ""), known
    height = re.search(_HEIGHT, text)
    letters = plain(re.sub(_FILLER, "", re.sub(_HEIGHT, " ", text)))
    quantity = next((q for q, words in _QUANTITIES.items() if re.fullmatch(words, letters)), None)
    return quantity, int(height[1]) if height else None, unit


def previous_runs(frame: pd.DataFrame) -> pd.DataFrame | None:
    """Open-Meteo's `_previous_dayN` columns as rows with `issued`, or None if there are none.

    Such a value is from the last run that started N days or more before its time. So it was out
    by the end of that run's interval and one more. Columns with no such ending are left out:
    they join the first hours of every run, which nobody had in advance.
    """
    days: dict[int, dict[str, pd.Series]] = {}
    for name, column in frame.items():
        if found := _PREVIOUS_DAY.fullmatch(str(name)):
            days.setdefault(int(found[2]), {})[found[1] + found[3]] = column
    if not days:
        return None
    out = frame["time"].dt.floor(RUN_INTERVAL) + 2 * RUN_INTERVAL
    return pd.concat(
        pd.DataFrame(columns)
        .dropna(how="all")
        .join(pd.DataFrame({"time": frame["time"], "issued": out - pd.Timedelta(days=day)}))
        for day, columns in days.items()
    )
