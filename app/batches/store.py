"""Find batches, and read their items and bands. Callers own the transaction."""

import uuid
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import get_args

import numpy as np
from sqlalchemy import ColumnElement, func, select, true
from sqlalchemy.orm import Session

from app.batches.models import Batch, Item
from app.batches.schemas import BatchState, ItemRow, ItemStatus
from app.db.times import from_stored
from app.forecasts.models import Forecast, Member, QuantilePath
from app.forecasts.units import units_where
from app.http.problems import Problem
from app.http.tables import Row
from app.http.views import Units
from app.jobs.models import Job
from app.jobs.store import require_success
from volt_core.data.levels import level_name
from volt_core.data.times import format_times

_STATUS = func.coalesce(Job.status, "deleted")
_ITEMS_PER_QUERY = 25


def find_batch(session: Session, batch_id: uuid.UUID) -> Batch:
    batch = session.get(Batch, batch_id)
    if batch is None:
        raise Problem(404, f"There is no batch {batch_id}. GET /batches lists them.")
    return batch


def read_states(session: Session, batches: Sequence[Batch]) -> list[BatchState]:
    counts = {batch.id: dict.fromkeys(get_args(ItemStatus), 0) for batch in batches}
    for batch_id, status, count in session.execute(
        select(Item.batch_id, _STATUS, func.count())
        .outerjoin(Job, Job.id == Item.job_id)
        .where(Item.batch_id.in_(counts))
        .group_by(Item.batch_id, Job.status)
    ):
        counts[batch_id][status] = count
    return [
        BatchState(
            id=batch.id,
            job_id=batch.job_id,
            status=batch.job.status,
            progress=batch.job.progress,
            error=batch.job.error,
            created_at=batch.created_at,
            size=batch.size,
            counts=counts[batch.id],
            options=batch.options,
        )
        for batch in batches
    ]


def read_items(
    session: Session, batch: Batch, status: ItemStatus | None, series_id: str | None
) -> tuple[list[str], list[Row]]:
    query = (
        select(
            Item.position, Item.name, Member.series_id, _STATUS, Job.error, Forecast.id, Item.job_id
        )
        .outerjoin(Job, Job.id == Item.job_id)
        .outerjoin(Forecast, Forecast.job_id == Item.job_id)
        .outerjoin(Member, Member.forecast_id == Forecast.id)
        .where(Item.batch_id == batch.id)
        .order_by(Item.position)
    )
    if series_id is not None:
        query = query.where(_only(series_id) | (Item.name == series_id))
    rows = session.execute(query.where(_STATUS.is_not_distinct_from(status)) if status else query)
    return list(ItemRow.model_fields), [
        [str(cell) if isinstance(cell, uuid.UUID) else cell for cell in row] for row in rows
    ]


def _only(series_id: str | None) -> ColumnElement[bool]:
    return true() if series_id is None else Member.series_id == series_id


def units_of(session: Session, batch: Batch, series_id: str | None) -> Units:
    """Of the items that succeeded."""
    items = select(Forecast.id).join(Job).join(Item, Item.job_id == Job.id)
    succeeded = items.where(Item.batch_id == batch.id, Job.status == "succeeded")
    return units_where(session, Member.forecast_id.in_(succeeded) & _only(series_id))


def read_bands(
    session: Session, batch: Batch, series_id: str | None
) -> tuple[list[str], Iterator[Row]]:
    """Of the items that succeeded, by time and then in the order of the request."""
    if batch.job.status != "cancelled":
        require_success(batch.job, f"Batch {batch.id}")
    members = session.execute(
        select(Member.forecast_id, Member.series_id, Member.dated)
        .join(Forecast)
        .join(Job)
        .join(Item, Item.job_id == Job.id)
        .where(Item.batch_id == batch.id, Job.status == "succeeded", _only(series_id))
        .order_by(Item.position)
    ).all()
    if series_id is not None and not members:
        raise Problem(
            404,
            f"This batch has no bands of {series_id!r}. GET /batches/{batch.id}/items lists its "
            "series and their outcomes.",
        )
    levels, horizon = batch.options["quantiles"], batch.options["horizon"]
    place = {member.forecast_id: number for number, member in enumerate(members)}
    bands = np.empty((len(members), horizon, len(levels)))
    instants = np.empty((len(members), horizon), "datetime64[us]")
    # A few at a time, since a float takes four times the memory in a list.
    for first in range(0, len(members), _ITEMS_PER_QUERY):
        ids = [member.forecast_id for member in members[first : first + _ITEMS_PER_QUERY]]
        paths = session.execute(
            select(QuantilePath.forecast_id, QuantilePath.path)
            .where(QuantilePath.forecast_id.in_(ids))
            .order_by(QuantilePath.forecast_id, QuantilePath.level)
        )
        for forecast_id, rows in groupby(paths, lambda row: row.forecast_id):
            bands[place[forecast_id]] = np.transpose([row.path for row in rows])
        for forecast_id, times in session.execute(
            select(Member.forecast_id, Member.times).where(Member.forecast_id.in_(ids))
        ):
            instants[place[forecast_id]] = from_stored(times, False).to_numpy("datetime64[us]")
    distinct, ranks = np.unique(instants.ravel(), return_inverse=True)
    # A column has one type, so among intraday series a date is written as its midnight.
    written = format_times(from_stored(distinct, all(member.dated for member in members)))
    order = ((ranks[cell], *divmod(int(cell), horizon)) for cell in ranks.argsort(kind="stable"))
    return ["time", "step", "series_id", *map(level_name, levels)], (
        (written[rank], step + 1, members[item].series_id, *bands[item, step].tolist())
        for rank, item, step in order
    )
