"""Upload, list, read and delete series."""

from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, Depends, Request, Response
from sqlalchemy import select

from app.db import snapshot, transaction
from app.paging import Page
from app.series import store
from app.series.models import Series
from app.series.observations import load_observations
from app.series.reading import read_rows, read_series
from app.series.schemas import (
    ObservationRow,
    SeriesBody,
    SeriesForm,
    SeriesId,
    SeriesSummary,
    UploadReceipt,
)
from app.series.uploads import describe_bodies, receive_upload
from app.tables import Format, series_table, table_of
from volt_core.kinds import Kind

router = APIRouter(prefix="/series", tags=["series"])


@router.post(
    "",
    status_code=201,
    responses={200: {"model": UploadReceipt, "description": "Merged into an existing series."}},
    openapi_extra={"requestBody": describe_bodies()},
)
def upload_series(
    request: Request,
    response: Response,
    upload: Annotated[tuple[SeriesBody | SeriesForm, str], Depends(receive_upload)],
) -> UploadReceipt:
    """Create a series, or merge into one by timestamp. An upload is stored whole or not at all."""
    body, file_name = upload
    if isinstance(body, SeriesForm):
        reading = read_series(body.file, kind=body.kind, column=body.column)
    else:
        reading = read_rows(body.timestamps, body.values, kind=body.kind)
    with transaction(request.app.state.engine) as session:
        series_id = body.id or store.unused_id(session, file_name)
        merge = store.merge_series(session, series_id, body.kind, reading)

    warnings = []
    if body.id is None and series_id != file_name:
        warnings.append(
            f"The file's name is taken or cannot be an id, so this is the new series "
            f"{series_id!r}. Send `id` to name a series or to merge into one."
        )
    response.status_code = 201 if merge.created else 200
    response.headers["Location"] = f"/series/{quote(series_id, safe='')}"
    return UploadReceipt.of(
        merge.series,
        column=reading.column,
        added=merge.added,
        changed=merge.changed,
        warnings=warnings,
    )


@router.get("")
def list_series(request: Request, page: Page, kind: Kind | None = None) -> list[SeriesSummary]:
    """In order of id. `X-Total-Count` has the total, and `Link` the next page."""
    query = select(Series).order_by(Series.id)
    if kind is not None:
        query = query.where(Series.kind == kind)
    with snapshot(request.app.state.engine) as session:
        return [SeriesSummary.of(series) for series in page.fetch(session, query)]


@router.get("/{series_id}")
def get_series(request: Request, series_id: SeriesId) -> SeriesSummary:
    with snapshot(request.app.state.engine) as session:
        return SeriesSummary.of(store.find_series(session, series_id))


@router.delete("/{series_id}", status_code=204)
def delete_series(request: Request, series_id: SeriesId) -> None:
    """Its forecasts stay readable by their own ids, each with the history that it used."""
    with transaction(request.app.state.engine) as session:
        store.delete_series(session, store.find_series(session, series_id))


@router.get("/{series_id}/observations", responses=table_of(ObservationRow))
def get_observations(request: Request, series_id: SeriesId, format: Format = "json") -> Response:
    """Every observation, oldest first."""
    with snapshot(request.app.state.engine) as session:
        observations = load_observations(session, store.find_series(session, series_id))
    return series_table(observations, format)
