"""The tables behind the metrics."""

import uuid
from datetime import datetime

from sqlalchemy import BigInteger, Identity, Text
from sqlalchemy.dialects.postgresql import ARRAY
from sqlalchemy.orm import Mapped, mapped_column

from app.db import Base


class Counter(Base):
    """How often something has happened, and how long it took in all."""

    __tablename__ = "tallies"

    measure: Mapped[str] = mapped_column(primary_key=True)
    labels: Mapped[list[str]] = mapped_column(ARRAY(Text), primary_key=True)
    count: Mapped[int] = mapped_column(BigInteger)
    # Whole, since a sum of floats can fall with their order, which Prometheus takes for a reset.
    microseconds: Mapped[int] = mapped_column(BigInteger, server_default="0")


class CounterIncrement(Base):
    """Not yet added to its counter. A trigger on `jobs` and each API process insert these."""

    __tablename__ = "tally_changes"

    id: Mapped[int] = mapped_column(BigInteger, Identity(), primary_key=True)
    measure: Mapped[str]
    labels: Mapped[list[str]] = mapped_column(ARRAY(Text))
    count: Mapped[int] = mapped_column(BigInteger)
    microseconds: Mapped[int] = mapped_column(BigInteger, server_default="0")


class Worker(Base):
    """A worker that has warmed up. It is live until `expires_at`, which it keeps moving."""

    __tablename__ = "workers"

    id: Mapped[uuid.UUID] = mapped_column(primary_key=True)
    device: Mapped[str]
    expires_at: Mapped[datetime]
