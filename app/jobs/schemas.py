"""A job as the API shows it."""

import uuid
from datetime import UTC, datetime
from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from app.jobs.models import Status

Instant = Annotated[datetime, AfterValidator(lambda time: time.astimezone(UTC))]


class JobState(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    id: uuid.UUID
    kind: str = Field(examples=["forecast"])
    parent_id: uuid.UUID | None = Field(description="For an item of a batch, the batch's job.")
    status: Status
    progress: float = Field(description="The fraction done, from 0 to 1.")
    error: str | None = Field(description="Why the job failed. Null unless it has.")
    result_url: str | None = Field(description="The result's path. Null until the job succeeds.")
    attempts: int = Field(description="How many times a worker has started the job.")
    created_at: Instant
    started_at: Instant | None = Field(description="When the latest attempt started.")
    finished_at: Instant | None

    @model_validator(mode="after")
    def _link_only_to_a_result(self) -> Self:
        if self.status != "succeeded":
            self.result_url = None
        return self
