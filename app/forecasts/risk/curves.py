"""Power curves as a query string gives them."""

from collections.abc import Sequence

from app.forecasts.risk.questions import Question
from volt_core.errors import OptionError
from volt_core.risk import PowerCurve


def parse_curves(question: Question, ids: Sequence[str]) -> dict[str, PowerCurve] | None:
    """By series. An entry with no id is for every series that has none of its own."""
    if not question.curve and not question.cut_out:
        return None
    points, cut_outs = (
        _by_id("curve", question.curve, ids),
        _by_id("cut_out", question.cut_out, ids),
    )
    units = {"unit": question.curve_unit, "speed_unit": question.curve_speed_unit}
    curves = {}
    for name in ids:
        text, cut_out = points.get(name, points.get("")), cut_outs.get(name, cut_outs.get(""))
        if text is None:
            continue
        if cut_out is None:
            raise OptionError(
                f"The curve of {name!r} has no cut_out. Give the speed above which the turbine "
                "stops, such as cut_out=25."
            )
        try:
            speeds, powers = zip(*(map(float, p.split(":")) for p in text.split(",")), strict=True)
            limit = float(cut_out)
        except ValueError:
            raise OptionError(
                "Write curve as SPEED:POWER pairs, such as 3:0,8:900,12:2000, and cut_out as a "
                f"speed. Got {text[:200]!r} and {cut_out[:40]!r}."
            ) from None
        curves[name] = PowerCurve(speeds, powers, cut_out=limit, **units)
    return curves


def _by_id(parameter: str, entries: list[str], ids: Sequence[str]) -> dict[str, str]:
    found = {}
    for entry in entries:
        name, _, text = entry.rpartition("=")
        if name and name not in ids:
            raise OptionError(f"{parameter} names {name[:200]!r}, which is not in this forecast.")
        if name in found:
            raise OptionError(f"{parameter} is given twice. Give one for all, or ID= before each.")
        found[name] = text
    return found
