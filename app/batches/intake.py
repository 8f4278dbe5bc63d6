"""Accept a batch without reading any series, and turn each item into a forecast when it starts."""

import uuid
import zlib

from pydantic import ValidationError
from sqlalchemy import insert, select
from sqlalchemy.orm import Session

from app.batches.models import Batch, Item
from app.batches.request import OPTIONS, BatchRequest
from app.forecasts.fields import resolve_seed
from app.forecasts.intake import accept_forecast
from app.forecasts.request import ForecastRequest
from app.http.problems import Problem
from app.jobs.costs import request_seconds
from app.jobs.models import Job
from app.jobs.store import create_children, create_job
from app.series.tags import tagged_ids
from app.settings import Settings
from volt_core.data.kinds import KINDS
from volt_core.errors import DataError, OptionError
from volt_core.options import check_horizon, resolve_lookback, resolve_model


def accept_batch(session: Session, request: BatchRequest) -> tuple[Batch, list[uuid.UUID]]:
    """Add the batch and its jobs. The caller commits, and then enqueues the items' jobs."""
    request = _with_tagged(session, request)
    each, names = request.each(), request.names
    seconds = _item_seconds(each)
    each.seed = resolve_seed(each.seed)
    batch = Batch(
        id=uuid.uuid4(), size=len(names), options=each.model_dump(mode="json", include=set(OPTIONS))
    )
    batch.job = create_job(session, "batch", f"/batches/{batch.id}", priority=None)
    session.add(batch)
    job_ids = create_children(session, batch.job, "batch_item", len(names), seconds)
    session.execute(
        insert(Item).values(batch_id=batch.id),
        [
            {"position": position, "named_by": named_by, "name": name, "job_id": job_ids[position]}
            for position, (named_by, name) in enumerate(names)
        ],
    )
    return batch, job_ids


def _with_tagged(session: Session, request: BatchRequest) -> BatchRequest:
    """The request with the series that have its tag now, which must fit its limits too."""
    if request.tag is None:
        return request
    named = {name for _, name in request.names}
    more = [name for name in tagged_ids(session, request.tag) if name not in named]
    given = {name: getattr(request, name) for name in request.model_fields_set}
    try:
        return BatchRequest.model_validate(given | {"series_ids": request.series_ids + more})
    except ValidationError as error:
        fault = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise Problem(422, f"The tag {request.tag!r} adds {len(more):,} series. {fault}.") from None


def start_item(session: Session, job_id: uuid.UUID, settings: Settings) -> None:
    """Give the item's job its forecast, unless an earlier attempt has."""
    # This lock holds off a deletion, but neither a cancel nor the renewal of the lease.
    job = session.get(Job, job_id, with_for_update={"read": True, "key_share": True})
    item = session.scalar(select(Item).where(Item.job_id == job_id))
    if job is None or item is None:
        raise DataError("The batch was deleted before this item could run.")
    if item.forecast is not None:
        return
    options = item.batch.options
    own = {item.named_by: item.name, "seed": _item_seed(options["seed"], item.name)}
    request = ForecastRequest.model_validate(options | own)
    try:
        forecast = accept_forecast(session, request, settings, job, item.batch.schedule_id)
    except Problem as problem:
        raise DataError(problem.detail) from None
    job.result_url = f"/forecasts/{forecast.id}"


def _item_seed(seed: int, name: str) -> int:
    """With one seed for all, the series would share their shocks and look perfectly correlated."""
    return zlib.crc32(f"{seed}:{name}".encode()) >> 1


def _item_seconds(each: ForecastRequest) -> float:
    """An item's cost, as the first kind that suits its options. Refuses those that suit none."""
    refusals = []
    for kind in KINDS:
        try:
            model = resolve_model(each.model, kind)
            check_horizon(model, each.horizon)
            fitted = [resolve_lookback(model, each.lookback)]
        except OptionError as error:
            refusals.append(error)
        else:
            return request_seconds(model, fitted, each.horizon, each.n_paths, each.backtest_origins)
    raise refusals[0]
