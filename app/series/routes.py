"""Upload, list, read and delete series."""

from typing import Annotated
from urllib.parse import quote

from fastapi import Depends, Response
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.http.dependencies import Snapshot, Transaction
from app.http.limits.lanes import LONG_TABLES, UPLOADS
from app.http.paging import Page
from app.http.problems import Problem
from app.http.routing import Router
from app.http.tables import TableReply, TimedTable, series_table, table_of
from app.series import store
from app.series.intake import preview, read_upload, store_reading, stored_calendar
from app.series.models import UPLOAD, Series
from app.series.observations import load_observations
from app.series.schemas import (
    BarRow,
    ObservationRow,
    Preview,
    SeriesBody,
    SeriesChanges,
    SeriesDetail,
    SeriesForm,
    SeriesId,
    SeriesSummary,
    UploadReceipt,
)
from app.series.tags import TagFilter, has_tags, set_tags
from app.series.uploads import describe_bodies, receive_upload
from volt_core.data.kinds import Kind
from volt_core.data.units import check_unit

router = Router(prefix="/series", tags=["series"])

UploadReply = UploadReceipt | Preview | list[UploadReceipt] | list[Preview]


@router.post(
    "",
    dependencies=[UPLOADS],
    status_code=201,
    responses={
        200: {"model": UploadReply, "description": "Merged into existing series, or previewed."}
    },
    openapi_extra={"requestBody": describe_bodies()},
)
def upload_series(
    session: Transaction,
    response: Response,
    upload: Annotated[tuple[SeriesBody | SeriesForm, str], Depends(receive_upload)],
) -> UploadReply:
    """Create a series, or merge into one by timestamp. An upload is stored whole or not at all."""
    body, file_name = upload
    body, readings = read_upload(session, body, file_name)
    if isinstance(body, SeriesForm) and body.preview:
        response.status_code = 200
        previews = [preview(session, body, *each) for each in readings.items()]
        return previews if body.all_series else previews[0]
    # In order of id, so that two uploads cannot each wait for a lock that the other holds.
    stored = [store_reading(session, body, id, readings[id]) for id in sorted(readings)]
    receipts = [receipt for receipt, _ in stored]
    response.status_code = 201 if any(created for _, created in stored) else 200
    if isinstance(body, SeriesForm) and body.all_series:
        return receipts
    response.headers["Location"] = f"/series/{quote(receipts[0].id, safe='')}"
    return receipts[0]


@router.get("")
def list_series(
    session: Snapshot, page: Page, tag: TagFilter, kind: Kind | None = None
) -> list[SeriesSummary]:
    """In order of id. `X-Total-Count` has the total, and `Link` the next page."""
    query = select(Series).where(has_tags(tag)).order_by(Series.id)
    if kind is not None:
        query = query.where(Series.kind == kind)
    return [SeriesSummary.of(series) for series in page.fetch(session, query)]


@router.get("/{series_id}")
def get_series(session: Snapshot, series_id: SeriesId) -> SeriesDetail:
    series = store.find_series(session, series_id)
    return SeriesDetail.of(series, **stored_calendar(session, series))


@router.patch("/{series_id}")
def change_series(session: Transaction, series_id: SeriesId, body: SeriesChanges) -> SeriesDetail:
    """Say what the stored values are. None of them changes, and nor does any time."""
    series = store.find_series(session, series_id, keep=True)
    # Waits for a merge, which converts to the unit that it found.
    session.refresh(series, with_for_update={"key_share": True})
    changes = body.model_dump(exclude_unset=True)
    check_unit(body.unit, series.kind)
    if series.source != UPLOAD and series.unit and changes.get("unit", series.unit) != series.unit:
        raise Problem(
            409, f"{series.source} sends this series in {series.unit}. Ask its tables for `unit`."
        )
    if changes.keys() & {"latitude", "longitude"}:
        changes |= {"latitude": body.latitude, "longitude": body.longitude}
    if changes.get("unit", series.unit) != series.unit and series.read_options:
        # The unit that its files were read in is corrected too.
        series.read_options = series.read_options | {"unit": body.unit}
    set_tags(series, changes.pop("tags", series.tags) or [])
    for name, value in changes.items():
        setattr(series, name, value)
    series.updated_at = func.now()
    session.flush()
    return SeriesDetail.of(series, **stored_calendar(session, series))


@router.delete("/{series_id}", status_code=204)
def delete_series(session: Transaction, series_id: SeriesId) -> None:
    """Its forecasts stay readable by their own ids, each with the history that it used."""
    store.delete_series(session, store.find_series(session, series_id))


@router.get(
    "/{series_id}/observations", dependencies=[LONG_TABLES], responses=table_of(ObservationRow)
)
def get_observations(session: Snapshot, series_id: SeriesId, reply: TimedTable) -> Response:
    """The observations, oldest first."""
    return _stored_rows(session, series_id, reply, bars=False)


@router.get("/{series_id}/bars", dependencies=[LONG_TABLES], responses=table_of(BarRow))
def get_bars(session: Snapshot, series_id: SeriesId, reply: TimedTable) -> Response:
    """The observations as closes, each with its open, high and low if it has them."""
    return _stored_rows(session, series_id, reply, bars=True)


def _stored_rows(session: Session, series_id: str, reply: TableReply, *, bars: bool) -> Response:
    series = store.find_series(session, series_id)
    reply = reply.of(lambda: {series.id: series.unit})

    def respond() -> Response:
        observations = load_observations(session, series, reply.range, bars=bars)
        return reply.table(*series_table(observations))

    return reply.send(respond, (series.key, series.updated_at))
