"""Read an upload as the series' earlier ones were read, unless it says otherwise."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.series.models import Series
from app.series.schemas import NAME_SLOT, SeriesBody, SeriesForm
from volt_core.errors import DataError
from volt_core.reading.report import Report
from volt_core.reading.series import Reading

Memory = dict[str, Any]
Readings = dict[str, Reading]

_PLACES = ("column", "series", "time_column", "id_column", "sheet")
_SPELLINGS = ("date_order", "decimal", "encoding")
_OPTIONS = (*_PLACES, *_SPELLINGS, "duplicates", "missing")


def recall(session: Session, body: SeriesBody | SeriesForm, ids: list[str] | None) -> Memory:
    """That of the series with these ids. If they are not known, that of the upload's pattern."""
    if body.id is None:
        return {}
    named = Series.id.in_(ids) if ids else Series.read_options["pattern"].astext == body.id
    query = select(Series.read_options).where(named).order_by(Series.updated_at.desc()).limit(1)
    memory = session.scalar(query) or {}
    session.commit()  # Reading a file needs no connection.
    return memory


def read_as_before(
    form: SeriesForm, memory: Memory, read: Callable[[SeriesForm], Readings]
) -> Readings:
    """A file of another layout is read without the options that do not fit it."""
    usual = {name: memory[name] for name in _OPTIONS if name in memory and not getattr(form, name)}
    tried, faults = [], []
    for dropped in ((), _PLACES, _SPELLINGS, _PLACES + _SPELLINGS):
        options = {name: value for name, value in usual.items() if name not in dropped}
        if options in tried:
            continue
        tried.append(options)
        try:
            readings = read(form.model_copy(update=options))
        except DataError as error:
            faults.append(_with_cause(error, options))
            continue
        reports = [each.report for each in readings.values() if each.report]
        # With other separators, 1.234 may well be another number.
        if "decimal" in options and reports[0].separator != memory.get("separator"):
            continue
        if usual.get("column") in reports[0].columns and "column" not in options:
            continue
        if unfit := [name for name in usual if name not in options and name in _PLACES]:
            reports[0].warnings.append(
                f"The `{unfit[0]}` of earlier uploads, {usual[unfit[0]]!r}, does not fit this "
                f"file, so {reports[0].column!r} was read."
            )
        return {id: _with_usual_scale(each, memory) for id, each in readings.items()}
    raise faults[0]


def _with_cause(error: DataError, options: Memory) -> DataError:
    listed = ", ".join(f"`{name}` {value!r}" for name, value in options.items())
    return (
        DataError(f"{error} As in earlier uploads, it was read with {listed}.") if listed else error
    )


def _with_usual_scale(reading: Reading, memory: Memory) -> Reading:
    """The next part of a file in tenths may come without the note that said so."""
    report = reading.report
    if not report or report.unit or report.column != memory.get("heading") or "scale" not in memory:
        return reading
    report.unit, report.scale = memory["unit"], memory["scale"]
    report.warnings.append(f"As before, the values were taken as {report.scale:g} {report.unit}.")
    values = reading.series.values * report.scale
    return replace(reading, series=replace(reading.series, values=values, unit=report.unit))


def remember(series: Series, body: SeriesBody | SeriesForm, report: Report | None) -> None:
    memory = dict(series.read_options or {})
    found: Memory = {"timezone": body.timezone}
    if isinstance(body, SeriesForm) and report:
        # What it was told about other files' columns stays only while they go on fitting.
        if report.column != memory.get("heading") and not body.all_series:
            memory = {name: value for name, value in memory.items() if name not in _PLACES}
        if report.decimal != memory.get("decimal"):
            memory.pop("decimal", None)
        for name in ("scale", "unit", "separator"):
            memory.pop(name, None)
        found = {name: getattr(body, name) for name in _OPTIONS} | {
            "timezone": body.timezone or report.timezone,
            "date_order": body.date_order or report.date_order,
            # A point is also what whole numbers are read with, so it shows nothing.
            "decimal": body.decimal or ("," if report.decimal == "," else None),
            "separator": report.separator,
            "heading": report.column,
            "unit": report.unit,
            "scale": report.scale,
            "pattern": (body.id or NAME_SLOT) if body.all_series else None,
        }
    series.read_options = memory | {name: value for name, value in found.items() if value}
