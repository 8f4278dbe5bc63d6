"""Units of speed, power and energy: their names, and the factors between them."""

import re
from typing import Any, NamedTuple

from volt_core.errors import OptionError

MAX_LABEL = 24


class Unit(NamedTuple):
    quantity: str
    size: float  # in m/s, W or Wh
    aliases: str = ""  # as `_key` writes them


UNITS = {
    "m/s": Unit("speed", 1.0, "ms mps ms-1 m/sec meter/s metre/s meter/sec meter/second"),
    "knots": Unit("speed", 1852 / 3600, "knot kt kts kn knt sknt knoten"),
    "km/h": Unit("speed", 1 / 3.6, "kmh kph kmph kmh-1 km/hr km/hour kilometer/hour"),
    "mph": Unit("speed", 0.44704, "mi/h mile/h mile/hour"),
    "W": Unit("power", 1.0, "watt watts"),
    "kW": Unit("power", 1e3, "kilowatt kilowatts"),
    "MW": Unit("power", 1e6, "megawatt megawatts"),
    "GW": Unit("power", 1e9, "gigawatt gigawatts"),
    "Wh": Unit("energy", 1.0),
    "kWh": Unit("energy", 1e3),
    "MWh": Unit("energy", 1e6),
    "GWh": Unit("energy", 1e9),
}
_QUANTITIES = {"wind": ("speed",), "power": ("power", "energy")}


def _key(text: str) -> str:
    text = re.sub(r"[ _]per[ _]", "/", text.lower().replace("⁻¹", "-1").replace("metre", "meter"))
    return re.sub(r"(?<=meter)s|(?<=mile)s|[\s_.*^·]", "", text)


_BY_KEY = {key: name for name, unit in UNITS.items() for key in (_key(name), *unit.aliases.split())}


def known_unit(text: str) -> str | None:
    """Volt's name for a unit however it is spelled, such as `knots` for `kt`. Otherwise None."""
    return _BY_KEY.get(_key(text))


def as_unit(given: Any) -> str:
    """Volt's name for it. Any other short text, such as `EUR`, is a label that never converts."""
    label = given.strip() if isinstance(given, str) else ""
    if not 0 < len(label) <= MAX_LABEL or not label.isprintable():
        raise OptionError(f"A unit is text of 1 to {MAX_LABEL} characters, such as m/s or kW.")
    return known_unit(label) or label


def suits(unit: str, kind: str) -> bool:
    """Whether a series of that kind can be in it."""
    return kind not in _QUANTITIES or unit in _names(*_QUANTITIES[kind])


def check_unit(unit: str | None, kind: str) -> None:
    if unit is not None and not suits(unit, kind):
        raise OptionError(
            f"A {kind} series cannot be in {unit!r}. Use one of "
            f"{', '.join(_names(*_QUANTITIES[kind]))}, or another kind."
        )


def factor(unit: str | None, wanted: str | None) -> float:
    """What values in `unit` are multiplied by to be in `wanted`. 1 if none is wanted."""
    if wanted is None or (wanted := as_unit(wanted)) == unit:
        return 1.0
    if unit is None:
        raise OptionError(
            f"The series has no unit, so it cannot be converted to {wanted}. Set its unit first."
        )
    others = _names(UNITS[unit].quantity) if unit in UNITS else []
    if wanted not in others:
        mend = f"Use one of {', '.join(others)}" if others else "Leave unit out"
        raise OptionError(f"Values in {unit} cannot be converted to {wanted}. {mend}.")
    return UNITS[unit].size / UNITS[wanted].size


def _names(*quantities: str) -> list[str]:
    return [name for name, unit in UNITS.items() if unit.quantity in quantities]
