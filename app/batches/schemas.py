"""What the batch routes answer."""

import uuid
from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, Field

from app.forecasts.schemas import BandRow
from app.jobs.models import Status

ItemStatus = Literal[Status, "deleted"]


class BatchAccepted(BaseModel):
    job_id: uuid.UUID
    batch_id: uuid.UUID


class BatchState(BaseModel):
    id: uuid.UUID
    job_id: uuid.UUID
    status: Status = Field(description="`succeeded` once all items have ended, if any succeeded.")
    progress: float = Field(description="The fraction of the items that have ended.")
    error: str | None
    created_at: datetime
    size: int = Field(description="The number of items.")
    counts: dict[ItemStatus, int] = Field(description="How many items have each status.")
    options: dict[str, Any] = Field(description="Those of each forecast, with the batch's seed.")


class ItemRow(BaseModel):
    position: int = Field(description="From 0, through tickers, station_ids and series_ids.")
    name: str = Field(description="As the request wrote it.")
    series_id: str | None = Field(description="Null until the series has been read.")
    status: ItemStatus
    error: str | None
    forecast_id: uuid.UUID | None = Field(description="Null until a worker accepts the series.")
    job_id: uuid.UUID | None


class BatchBandRow(BandRow):
    series_id: str
