"""The `providers` table: what all processes remember about each provider."""

from datetime import datetime
from typing import Any

from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import Mapped, mapped_column

from app.db import Base


class ProviderRecord(Base):
    __tablename__ = "providers"

    name: Mapped[str] = mapped_column(primary_key=True)
    # After a rate limit, nothing is sent before this time.
    paused_until: Mapped[datetime | None]
    stations: Mapped[list[dict[str, Any]] | None] = mapped_column(JSONB(none_as_null=True))
    stations_fetched_at: Mapped[datetime | None]
