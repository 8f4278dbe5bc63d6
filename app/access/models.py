"""The `api_keys` table. A revoked key keeps its row, so a service that had keys stays closed."""

from datetime import datetime

from sqlalchemy import func
from sqlalchemy.orm import Mapped, mapped_column

from app.db import Base


class ApiKey(Base):
    __tablename__ = "api_keys"

    # No secret: it also stands at the start of the key, to tell which row a key belongs to.
    id: Mapped[str] = mapped_column(primary_key=True)
    name: Mapped[str]
    # Of the whole key. That has 256 random bits, so a slow hash would add nothing.
    sha256: Mapped[str] = mapped_column(unique=True)
    read_only: Mapped[bool]
    created_at: Mapped[datetime] = mapped_column(server_default=func.now())
    revoked_at: Mapped[datetime | None]
