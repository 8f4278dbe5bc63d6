"""A series' scheduled news: what a request holds, and how it is stored."""

from typing import Annotated, Any

from fastapi import Depends, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import Field
from pydantic_core import from_json
from sqlalchemy import func
from sqlalchemy.orm.attributes import flag_modified

from app.http.dependencies import Snapshot, Transaction
from app.http.problems import Problem
from app.http.routing import Router
from app.series.models import UPLOAD, Series
from app.series.schemas import SeriesId
from app.series.store import find_series
from app.series.uploads import checked, media_type, receive_form
from volt_core.data.times import parse_time
from volt_core.errors import DataError
from volt_core.reading.events import EventsFile, written
from volt_core.reading.options import ReadOptions

router = Router(prefix="/series/{series_id}/events", tags=["series"])

# Every forecast of the series keeps a copy.
MAX_EVENTS = 10_000


class EventsForm(ReadOptions):
    file: bytes = Field(
        description="A date or time in each row, in any format that POST /series reads.",
        json_schema_extra={"contentMediaType": "application/octet-stream"},
    )


_BODIES: dict[str, Any] = {
    "application/json": {
        "schema": {"type": "array", "items": {"type": "string"}, "maxItems": MAX_EVENTS},
        "example": ["2024-02-02", "2024-05-02T16:30:00-04:00", "2024-08-02"],
    },
    "multipart/form-data": {"schema": EventsForm.model_json_schema()},
}


async def _receive(request: Request, series_id: SeriesId) -> list[str]:
    if media_type(request) == "application/json":
        return await run_in_threadpool(_from_json, await request.body())
    if media_type(request) == "multipart/form-data":
        form = checked(EventsForm.model_validate, (await receive_form(request))[0])
    else:
        form = EventsForm(file=await request.body())
    return await run_in_threadpool(_from_file, form, series_id)


def _from_json(body: bytes) -> list[str]:
    try:
        texts = from_json(body)
    except ValueError:
        texts = None
    if not isinstance(texts, list) or not all(isinstance(each, str) for each in texts):
        raise DataError('Send a JSON array of dates or times, such as ["2024-03-01"], or a file.')
    try:
        return written(map(parse_time, texts))
    except ValueError as error:
        raise DataError(f"In events, {error}.") from None


def _from_file(form: EventsForm, series_id: str) -> list[str]:
    return EventsFile(form.file, form).of(form.series, default=series_id)


@router.put("", openapi_extra={"requestBody": {"required": True, "content": _BODIES}})
def set_events(
    session: Transaction, series_id: SeriesId, events: Annotated[list[str], Depends(_receive)]
) -> list[str]:
    """Replace the events that later forecasts and backtests use. No provider overwrites them.

    A date is the session whose close first shows the news. A time is the announcement itself.
    """
    if len(events) > MAX_EVENTS:
        raise Problem(422, f"A series has at most {MAX_EVENTS:,} events. Send the recent ones.")
    _store(find_series(session, series_id, keep=True), events, UPLOAD)
    return events


@router.get("")
def get_events(session: Snapshot, series_id: SeriesId) -> list[str]:
    """The events that were sent or fetched, oldest first."""
    return find_series(session, series_id).events or []


@router.delete("", status_code=204, response_class=Response)
def delete_events(session: Transaction, series_id: SeriesId) -> None:
    """Clear them. A fetched series gets its provider's again at its next refresh."""
    _store(find_series(session, series_id, keep=True), None, None)


def _store(series: Series, events: list[str] | None, source: str | None) -> None:
    series.events, series.events_source, series.updated_at = events, source, func.now()
    series.events_fetched_at = series.events_fault = None
    # A fetch may have written these since they were read.
    for column in ("events", "events_source", "events_fetched_at", "events_fault"):
        flag_modified(series, column)
