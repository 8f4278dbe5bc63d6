"""Store what an upload holds, or only show it, and say what was done."""

from contextlib import suppress

import pandas as pd
from sqlalchemy.orm import Session

from app.series import store
from app.series.list_updates import CONTEXT_ROWS, continues_list
from app.series.models import Series
from app.series.observations import load_series
from app.series.read_options import Memory, Readings, read_as_before, recall, remember
from app.series.schemas import (
    MAX_ID_LENGTH,
    NAME_SLOT,
    ObservationRow,
    Preview,
    SeriesBody,
    SeriesForm,
    UploadReceipt,
    check_id,
)
from app.series.tags import set_tags
from volt_core.calendars import Calendar
from volt_core.data.faults import fault_warnings
from volt_core.data.series import TimeSeries
from volt_core.data.times import format_times, parse_time
from volt_core.data.units import check_unit, factor
from volt_core.errors import DataError
from volt_core.reading.choice import Choice
from volt_core.reading.files import SeriesFile
from volt_core.reading.options import ReadOptions
from volt_core.reading.series import Reading, read_rows

PREVIEW_ROWS = 5


def read_upload(
    session: Session, body: SeriesBody | SeriesForm, file_name: str
) -> tuple[SeriesBody | SeriesForm, Readings]:
    """Each series under the id that it should get. A list's next rows gain the id that merges."""
    check_unit(body.unit, body.kind)
    if not (isinstance(body, SeriesForm) and body.all_series):
        return body, _read(body, file_name, recall(session, body, [body.id or ""]))
    named = body.model_copy(update={"id": body.id or NAME_SLOT})
    memory = recall(session, named, _ids_in(named))
    if body.id:
        return body, _read(body, file_name, memory)
    try:
        readings = _read(named, file_name, memory)
    except DataError:
        return body, _read(body, file_name, {})
    if not continues_list(session, readings):
        session.commit()  # Reading a file needs no connection.
        return body, _read(body, file_name, {}) if memory else readings
    first = readings[min(readings)].report
    assert first
    first.warnings.append(
        "This file continues the stored series of the same names, so it joins them. "
        "To store such a file apart, send an `id` such as other-{}."
    )
    return named, readings


def _ids_in(form: SeriesForm) -> list[str] | None:
    """One day's date may be ambiguous, but the names are the same in either order."""
    for order in dict.fromkeys([form.date_order, "dmy"]):
        with suppress(DataError):
            file = SeriesFile(form.file, form.kind, form.model_copy(update={"date_order": order}))
            return [id for each in file.choices() if (id := _id_of(each, form.id)).isprintable()]
    return None


def _id_of(choice: Choice, pattern: str | None) -> str:
    name = choice.name or choice.column.name
    return (pattern or NAME_SLOT).replace(NAME_SLOT, name.replace("/", ""))


def _read(body: SeriesBody | SeriesForm, file_name: str, memory: Memory) -> Readings:
    zone = memory.get("timezone")
    if isinstance(body, SeriesBody):
        options = ReadOptions(unit=body.unit, timezone=body.timezone or zone)
        rows = (body.timestamps, body.values)
        return {body.id: read_rows(*rows, kind=body.kind, bars=body.bars, options=options)}

    def read(form: SeriesForm) -> Readings:
        file = SeriesFile(form.file, form.kind, form, zone)
        if form.all_series:
            return _every_series(file, form.id)
        return {form.id or file_name: file.one()}

    return read_as_before(body, memory, read)


def _every_series(file: SeriesFile, pattern: str | None) -> dict[str, Reading]:
    readings = {}
    for choice in file.choices():
        name, series_id = choice.name or choice.column.name, _id_of(choice, pattern)
        try:
            if check_id(series_id) in readings or len(series_id) > MAX_ID_LENGTH:
                raise ValueError("Its id is too long, or the same as another's. Rename it")
            readings[series_id] = file.read(choice)
        except ValueError as error:
            raise DataError(f"Series {name[:60]!r}: {str(error).rstrip('.')}.") from None
    return readings


def calendar_of(series: TimeSeries) -> dict[str, str | None]:
    calendar = series.observed(2).calendar
    if isinstance(calendar, Calendar):
        return {"calendar": calendar.name, "frequency": calendar.frequency}
    return {"calendar": calendar, "frequency": None}


def stored_calendar(session: Session, series: Series) -> dict[str, str | None]:
    return calendar_of(load_series(session, series, 2))


def preview(session: Session, form: SeriesForm, series_id: str, reading: Reading) -> Preview:
    assert reading.report
    values = reading.series.to_pandas()
    found = calendar_of(TimeSeries.of(reading.series, name=series_id, calendar=form.calendar))
    reading.report.frequency = found["frequency"]
    ends = pd.concat([values[:PREVIEW_ROWS], values[PREVIEW_ROWS:][-PREVIEW_ROWS:]])
    return Preview(
        id=series_id,
        merges=bool(form.id and store.stored_series(session, series_id)),
        calendar=found["calendar"],
        read=reading.report,
        rows=[
            ObservationRow(time=time, value=None if pd.isna(value) else value)
            for time, value in zip(format_times(ends.index), ends, strict=True)
        ],
        warnings=reading.report.warnings + fault_warnings(reading.series),
    )


def _took_usual_zone(body: SeriesBody, zone: str | None) -> bool:
    first = body.timestamps[0]
    return zone not in (body.timezone, "UTC") and ":" in first and not parse_time(first).tzinfo


def _faults_after_merge(session: Session, series: Series, sent: TimeSeries) -> list[str]:
    if len(sent) >= CONTEXT_ROWS:
        return fault_warnings(sent)
    return fault_warnings(load_series(session, series, CONTEXT_ROWS))


def store_reading(
    session: Session, body: SeriesBody | SeriesForm, wanted_id: str, reading: Reading
) -> tuple[UploadReceipt, bool]:
    """The receipt, and whether the series is new."""
    series_id = wanted_id if body.id else store.unused_id(session, wanted_id)
    merge = store.merge_series(session, series_id, reading, body)
    series, sent = merge.series, reading.series
    remember(series, body, reading.report)
    set_tags(series, [*series.tags, *body.tags])
    # Times in UTC say nothing of where the series is.
    if sent.timezone and (not series.timezone or body.timezone not in (None, "UTC")):
        series.timezone = sent.timezone
    if body.capacity is not None:
        series.capacity = body.capacity * factor(sent.unit, sent.unit and series.unit)
    for setting in ("calendar", "latitude", "longitude"):
        if (value := getattr(body, setting)) is not None:
            setattr(merge.series, setting, value)
    warnings = [*(reading.report.warnings if reading.report else []), *merge.warnings]
    warnings += (
        fault_warnings(sent) if merge.created else _faults_after_merge(session, series, sent)
    )
    if isinstance(body, SeriesBody) and _took_usual_zone(body, sent.timezone):
        warnings.append(f"As in earlier uploads, times with no offset are in {sent.timezone}.")
    if series_id != wanted_id:
        several = isinstance(body, SeriesForm) and body.all_series
        mend = "as {} to merge by name" if several else "to name a series or to merge into one"
        warnings.append(
            f"The name {wanted_id[:60]!r} is taken or cannot be an id, so this is the new series "
            f"{series_id!r}. Send `id` {mend}."
        )
    calendar = stored_calendar(session, merge.series)
    if reading.report:
        own = calendar if merge.created else calendar_of(reading.series)
        reading.report.frequency = own["frequency"]
    receipt = UploadReceipt.of(
        merge.series,
        **calendar,
        column=reading.report.column if reading.report else None,
        read=reading.report,
        added=merge.added,
        changed=merge.changed,
        warnings=warnings,
    )
    return receipt, merge.created
