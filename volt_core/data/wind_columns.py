"""The wind in a table of covariates, under the many names that weather files give it."""

import re

import numpy as np

from volt_core.data.kinds import Kind

_SPEED = re.compile(r"speed|(?<![a-z])(ws|wspd|spd|ff|si)(?![a-z])|^wind[\W_]*(\d+ ?m?)?$", re.I)
_NOT_MEAN = re.compile("gust|max|min|std|spread", re.I)
_DIRECTION = re.compile(r"direction|(?<![a-z])(w?dir|wd|winddir|drct|dd)(?![a-z])", re.I)
_EASTWARD = re.compile(r"(?<![a-z])(u|ugrd|uwnd|uwind|eastward|zonal)(?![a-z])")
_NORTHWARD = {"eastward": "northward", "zonal": "meridional"}
# In metres: a standard mast, and a usual hub.
_HEIGHT: dict[Kind, int] = {"wind": 10, "power": 100}


def is_speed(name: str) -> bool:
    return bool(_SPEED.search(name)) and not _NOT_MEAN.search(name)


def is_direction(name: str) -> bool:
    return bool(_DIRECTION.search(name))


def wind_columns(columns: dict[str, np.ndarray], kind: Kind) -> dict[str, np.ndarray]:
    """With each u and v as a speed and a direction, and with impossible readings as gaps.

    For wind and power, those nearest the kind's height are named `speed` and `direction`.
    """
    found = {}
    for name, values in _without_components(columns).items():
        possible = np.isfinite(values)
        if kind in _HEIGHT and is_direction(name):
            possible &= np.abs(values) <= 360
        elif kind in _HEIGHT and is_speed(name):
            possible &= (values >= 0) & (values < 999)
        found[name] = np.where(possible, values, np.nan)
    if kind not in _HEIGHT:
        return found
    renamed = {}
    for plain, matches in (("speed", is_speed), ("direction", is_direction)):
        names = [name for name, values in found.items() if matches(name) and (values >= 0).any()]
        if names and plain not in names:
            found.pop(plain, None)
            renamed[min(names, key=lambda name: abs((_height(name) or 0) - _HEIGHT[kind]))] = plain
    return {renamed.get(name, name): values for name, values in found.items()}


def _without_components(columns: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    found, spelled = dict(columns), {name.lower(): name for name in columns}
    for lower, name in spelled.items():
        partner = _EASTWARD.sub(lambda u: _NORTHWARD.get(u[0], "v" + u[0][1:]), lower)
        if partner != lower and name in found and spelled.get(partner) in found:
            u, v = found.pop(name), found.pop(spelled[partner])
            suffix = f"_{_height(name)}m" if _height(name) else ""
            found.setdefault(f"speed{suffix}", np.hypot(u, v))
            found.setdefault(f"direction{suffix}", np.degrees(np.arctan2(-u, -v)) % 360)
    return found


def _height(name: str) -> int | None:
    digits = re.search(r"\d{1,4}", name)
    return int(digits[0]) if digits else None
