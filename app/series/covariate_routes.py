"""Send, read and delete a series' covariates."""

from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
import pandas as pd
from fastapi import Depends, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from app.http.dependencies import Snapshot, Transaction
from app.http.limits.lanes import LONG_TABLES, UPLOADS
from app.http.problems import Problem
from app.http.routing import Router
from app.http.tables import CELLS_PER_CHUNK, TimedTable, nullable, table_of
from app.http.views import Row
from app.series import covariates as store
from app.series.models import UPLOAD
from app.series.schemas import SeriesId
from app.series.store import MAX_OBSERVATIONS, find_series
from app.series.uploads import checked, media_type, receive_form
from volt_core.data.covariates import Covariates
from volt_core.data.kinds import WEATHER_KINDS
from volt_core.data.times import format_times
from volt_core.data.wind_columns import wind_columns
from volt_core.reading.covariates import CovariateOptions, CovariatesFile

router = Router(prefix="/series/{series_id}/covariates", tags=["series"])


class CovariatesForm(CovariateOptions):
    file: bytes = Field(
        description="Valid times, perhaps issue times, and numbers, as POST /series reads files.",
        json_schema_extra={"contentMediaType": "application/octet-stream"},
    )


class CovariatesRow(BaseModel):
    """With a column for each covariate."""

    __pydantic_extra__: dict[str, float | None]
    model_config = ConfigDict(extra="allow")

    time: str = Field(description="When the values hold.")
    issued: str | None = Field(None, description="When they became available. Null: all along.")


class CovariatesReceipt(BaseModel):
    columns: list[str] = Field(description="Those that were sent, as Volt names them.")
    rows: int = Field(description="How many the series now has.")
    added: int
    changed: int
    warnings: list[str]


_EXAMPLE = {"time": "2024-03-01T12:00Z", "issued": "2024-03-01T06:00Z", "speed": 7.5}
_BODIES: dict[str, Any] = {
    "application/json": {
        "schema": {"type": "array", "items": CovariatesRow.model_json_schema()},
        "example": [_EXAMPLE],
    },
    "multipart/form-data": {"schema": CovariatesForm.model_json_schema()},
}


async def _receive(request: Request) -> CovariatesForm:
    if media_type(request) == "multipart/form-data":
        return checked(CovariatesForm.model_validate, (await receive_form(request))[0])
    return CovariatesForm(file=await request.body())


@router.post(
    "",
    dependencies=[UPLOADS],
    openapi_extra={"requestBody": {"required": True, "content": _BODIES}},
)
def add_covariates(
    session: Transaction, series_id: SeriesId, form: Annotated[CovariatesForm, Depends(_receive)]
) -> CovariatesReceipt:
    """Merge by `issued` and `time`, whole or not at all. Later forecasts and backtests use them."""
    series = find_series(session, series_id, keep=True)
    file = CovariatesFile(form.file, series.kind, form)
    rows, warnings = Covariates.of(file.of(form.series, default=series_id)), file.report.warnings
    store.lock_covariates(session, series)
    if series.covariates_source not in (None, UPLOAD):
        warnings.append(
            f"These replaced the covariates from {series.covariates_source}, which are no longer "
            "fetched. Delete them to have those fetched again."
        )
        store.clear_covariates(session, series)
    before = store.count_covariates(session, series)
    written = store.write_covariates(session, series, rows, UPLOAD)
    total = store.count_covariates(session, series)
    if total > max(MAX_OBSERVATIONS, before):
        raise Problem(
            422,
            f"A series holds at most {MAX_OBSERVATIONS:,} rows of covariates, and these would "
            f"make {total:,}. Nothing was stored. Delete them, and send fewer issues or leads.",
        )
    understood = wind_columns(dict.fromkeys(series.covariate_names or (), np.ones(1)), series.kind)
    if series.kind in WEATHER_KINDS and "speed" not in understood:
        warnings.append("No column was read as the wind speed. Set `column`, or name it speed.")
    added = total - before
    return CovariatesReceipt(
        columns=list(rows.names),
        rows=total,
        added=added,
        changed=written - added,
        warnings=warnings,
    )


@router.get("", dependencies=[LONG_TABLES], responses=table_of(CovariatesRow))
def get_covariates(session: Snapshot, series_id: SeriesId, reply: TimedTable) -> Response:
    """Every row that was sent or fetched, by `time` and then by `issued`."""
    series = find_series(session, series_id)

    def respond() -> Response:
        rows = store.load_covariates(session, series, *reply.range.stored(series.dated))
        return reply.table(["time", "issued", *rows.names], _rows(rows, series.dated))

    return reply.send(respond, (series.key, series.updated_at))


@router.delete("", status_code=204, response_class=Response)
def delete_covariates(session: Transaction, series_id: SeriesId) -> None:
    """Clear them. Each forecast keeps its copy of those that it used."""
    series = find_series(session, series_id, keep=True)
    store.lock_covariates(session, series)
    store.clear_covariates(session, series)


def _rows(rows: Covariates, dated: bool) -> Iterator[Row]:
    times = pd.DatetimeIndex(rows.time)
    times = times if dated and times.is_normalized else times.tz_localize("UTC")
    for start in range(0, len(times), CELLS_PER_CHUNK):
        part = slice(start, start + CELLS_PER_CHUNK)
        known = ~np.isnat(rows.issued[part])
        issued = np.full(len(known), None)
        issued[known] = format_times(pd.DatetimeIndex(rows.issued[part][known], tz="UTC"))
        yield from zip(
            format_times(times[part]), issued, *nullable(rows.values[part].T), strict=True
        )
