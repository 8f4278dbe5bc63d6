"""Give a weather forecast's columns the names and the unit that the models read."""

import re

import pandas as pd

from volt_core.data.units import UNITS, factor, known_unit
from volt_core.reading.vocabulary import folded, plain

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


def with_wind_named(frame: pd.DataFrame, speed: str | None = None) -> pd.DataFrame:
    """With names such as `speed`, `direction_10m` and `u_100m`, and with speeds in m/s.

    So files that spell them differently merge. The column `speed` gets that name alone.
    """
    named: dict[str, pd.Series] = {}
    for heading in sorted(frame, key=lambda heading: heading != speed):
        quantity, height, unit = _parts(heading)
        name = "speed" if heading == speed else f"{quantity}_{height}m" if height else quantity
        if name is None or name in named or not (quantity or heading == speed):
            named[f"{heading}_other" if heading in named else heading] = frame[heading]
        else:
            possible = frame[heading].where(frame[heading].abs() < _IMPOSSIBLE)
            named[name] = possible * factor(unit or "m/s", "m/s")
    return pd.DataFrame(named)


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
