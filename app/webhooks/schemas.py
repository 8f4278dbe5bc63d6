"""A webhook and its deliveries, as the schedule routes take and give them."""

import uuid
from datetime import datetime
from typing import Any, get_args

from pydantic import BaseModel, ConfigDict, Field, Json, SecretStr, field_validator

from app.breaches.models import DEFAULT_LEVEL
from app.breaches.schemas import LEVEL, BandLevel
from app.webhooks.hosts import parse_url
from app.webhooks.models import DeliveryStatus, Event
from app.webhooks.signing import secret_key


class WebhookDetail(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    url: str = Field(max_length=2000, description="Its host must be in VOLT_WEBHOOK_HOSTS.")
    events: list[Event] = Field(default=list(get_args(Event)), min_length=1, max_length=3)
    level: BandLevel = Field(default=DEFAULT_LEVEL, description=f"Of breaches. {LEVEL}")


class NewWebhook(WebhookDetail):
    model_config = ConfigDict(extra="forbid", strict=True, from_attributes=False)

    secret: SecretStr = Field(
        description="`whsec_` and 24 to 64 random bytes in base64. No answer shows it."
    )

    @field_validator("url")
    @classmethod
    def _is_a_url(cls, text: str) -> str:
        return str(parse_url(text))

    @field_validator("secret")
    @classmethod
    def _is_a_key(cls, secret: SecretStr) -> SecretStr:
        secret_key(secret.get_secret_value())
        return secret


class Attempt(BaseModel):
    at: datetime
    status_code: int | None = Field(default=None, description="Null if no answer came.")
    error: str | None = Field(default=None, description="Null if it was delivered.")


class DeliveryDetail(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    id: uuid.UUID = Field(description="The `webhook-id` header of every attempt.")
    event: Event
    status: DeliveryStatus
    created_at: datetime
    next_attempt_at: datetime | None
    attempts: list[Attempt]
    body: Json[Any]
