"""Request, list, read and delete batches."""

from typing import Annotated
from uuid import UUID

from fastapi import Body, Query, Response
from sqlalchemy import select

from app.batches import store
from app.batches.intake import accept_batch
from app.batches.models import Batch
from app.batches.request import EXAMPLES, BatchRequest
from app.batches.schemas import BatchAccepted, BatchBandRow, BatchState, ItemRow, ItemStatus
from app.http.dependencies import AppSettings, JobQueue, Snapshot, Transaction
from app.http.idempotency.header import Once
from app.http.limits.lanes import LONG_TABLES, TABLES
from app.http.limits.queue import check_queue
from app.http.paging import Page
from app.http.routing import Router
from app.http.tables import PlainTable, SteppedTable, table_of
from app.jobs.models import Job, Status
from app.jobs.queue import enqueue_all
from app.jobs.store import delete_job
from app.series.schemas import SeriesId

router = Router(prefix="/batches", tags=["batches"])

OneSeries = Annotated[SeriesId | None, Query(description="Only this series.")]


@router.post("", status_code=202)
def request_batch(
    session: Transaction,
    settings: AppSettings,
    redis: JobQueue,
    once: Once,
    body: Annotated[BatchRequest, Body(openapi_examples=EXAMPLES)],
) -> BatchAccepted:
    """Queue a forecast of each series. `Location` is the one job to wait for, or to cancel."""
    once.claim(session)
    check_queue(session, settings)
    batch, item_jobs = accept_batch(session, body)
    accepted = BatchAccepted(job_id=batch.job.id, batch_id=batch.id)
    once.answer(session, accepted, f"/jobs/{batch.job.id}")
    session.commit()
    enqueue_all(redis, item_jobs)
    return accepted


@router.get("")
def list_batches(session: Snapshot, page: Page, status: Status | None = None) -> list[BatchState]:
    """Newest request first. `X-Total-Count` has the total, and `Link` the next page."""
    query = select(Batch).order_by(Batch.created_at.desc(), Batch.id.desc())
    if status is not None:
        query = query.where(Batch.job.has(Job.status == status))
    return store.read_states(session, page.fetch(session, query))


@router.get("/{batch_id}")
def get_batch(session: Snapshot, batch_id: UUID) -> BatchState:
    """The request's options, and how many items have each status."""
    return store.read_states(session, [store.find_batch(session, batch_id)])[0]


@router.delete("/{batch_id}", status_code=204)
def delete_batch(session: Transaction, batch_id: UUID) -> None:
    """Delete a batch with all its forecasts and jobs. Those that are still running stop."""
    delete_job(session, store.find_batch(session, batch_id).job_id)


@router.get("/{batch_id}/items", dependencies=[TABLES], responses=table_of(ItemRow))
def get_batch_items(
    session: Snapshot,
    batch_id: UUID,
    reply: PlainTable,
    status: ItemStatus | None = None,
    series_id: OneSeries = None,
) -> Response:
    """Each series' outcome so far, with its forecast or the reason that it has none."""
    items = store.read_items(session, store.find_batch(session, batch_id), status, series_id)
    return reply.rows(lambda: items, items)


@router.get("/{batch_id}/bands", dependencies=[LONG_TABLES], responses=table_of(BatchBandRow))
def get_batch_bands(
    session: Snapshot, batch_id: UUID, reply: SteppedTable, series_id: OneSeries = None
) -> Response:
    """The quantiles of every item that succeeded, once the batch has ended."""
    batch = store.find_batch(session, batch_id)
    # Once the batch has ended, its bands change only when an item's forecast is deleted.
    (state,) = store.read_states(session, [batch])
    reply = reply.of(store.units_of(session, batch, series_id))
    return reply.rows(
        lambda: store.read_bands(session, batch, series_id), (state.status, state.counts)
    )
