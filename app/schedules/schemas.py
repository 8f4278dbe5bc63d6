"""What the schedule routes take and give."""

import uuid
from datetime import datetime
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from app.batches.request import BatchRequest
from app.forecasts.request import ForecastRequest
from app.jobs.models import Status
from app.schedules.models import Schedule
from app.schedules.timing import check_cron, check_timezone
from app.webhooks.schemas import NewWebhook, WebhookDetail

MAX_INTERVAL = 366 * 86_400

EXAMPLES: dict[str, Any] = {
    "cron": {
        "summary": "Once each New York close is final",
        "description": "Upload the example of POST /series first.",
        "value": {
            "forecast": {"ticker": "EXAMPLE", "horizon": 10},
            "cron": "15 20 * * mon-fri",
            "timezone": "America/New_York",
        },
    },
    "interval": {
        "summary": "Now, and then every hour",
        "value": {"forecast": {"series_id": "EXAMPLE", "horizon": 10}, "interval_seconds": 3600},
    },
}


def _follows_the_data(request: Any) -> Any:
    if request.as_of is not None:
        raise ValueError("With as_of, every run would repeat the same forecast. Remove it")
    return request


Repeatable = Annotated[ForecastRequest, AfterValidator(_follows_the_data)]
RepeatableBatch = Annotated[BatchRequest, AfterValidator(_follows_the_data)]


class ScheduleChange(BaseModel):
    """Only the fields to change. `cron` replaces `interval_seconds`, and `batch` `forecast`."""

    model_config = ConfigDict(
        extra="forbid", strict=True, json_schema_extra={"examples": [{"paused": True}]}
    )

    forecast: Repeatable | None = Field(default=None, description="A body of POST /forecasts.")
    batch: RepeatableBatch | None = Field(
        default=None, description="A body of POST /batches. Its `tag` is looked up at each run."
    )
    webhook: NewWebhook | None = Field(
        default=None, description="Told of breaches, failed runs and stale data. Null removes it."
    )
    cron: Annotated[str, Field(max_length=500), AfterValidator(check_cron)] | None = Field(
        default=None, description="Minute, hour, day, month and weekday."
    )
    timezone: Annotated[str, Field(max_length=100), AfterValidator(check_timezone)] | None = Field(
        default=None, description="The IANA zone of `cron`. A new schedule's default is UTC."
    )
    interval_seconds: int | None = Field(default=None, ge=1, le=MAX_INTERVAL)
    paused: bool | None = None

    @model_validator(mode="after")
    def _at_most_one_of_each(self) -> Self:
        if self.cron and self.interval_seconds:
            raise ValueError("Send cron or interval_seconds, not both")
        if self.forecast and self.batch:
            raise ValueError("Send forecast or batch, not both")
        return self


class NewSchedule(ScheduleChange):
    """One of `forecast` and `batch`, without `as_of`, and one of `cron` and `interval_seconds`."""

    model_config = ConfigDict(json_schema_extra=None)

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if not (self.forecast or self.batch):
            raise ValueError("Send forecast or batch, to say what it runs")
        if not (self.cron or self.interval_seconds):
            raise ValueError("Send cron or interval_seconds, to say when it runs")
        return self


class ScheduleDetail(BaseModel):
    id: uuid.UUID
    forecast: dict[str, Any] | None = Field(description="The request that each run makes.")
    batch: dict[str, Any] | None = Field(description="Or else this one.")
    webhook: WebhookDetail | None
    cron: str | None
    timezone: str
    interval_seconds: int | None
    paused: bool
    next_run_at: datetime | None = Field(description="Null while paused.")
    last_run_at: datetime | None
    last_forecast_id: uuid.UUID | None
    last_batch_id: uuid.UUID | None
    last_status: Status | None = Field(description="Of the last run, or `failed` if refused.")
    last_error: str | None = Field(description="Why the last run was refused or failed.")
    created_at: datetime

    @classmethod
    def of(cls, schedule: Schedule) -> Self:
        job = schedule.last_job
        derived = {
            "paused": schedule.next_run_at is None,
            "last_status": job.status if job else "failed" if schedule.refusal else None,
            "last_error": job.error if job else schedule.refusal,
        }
        stored = cls.model_fields.keys() - derived.keys()
        return cls.model_validate(derived | {name: getattr(schedule, name) for name in stored})
