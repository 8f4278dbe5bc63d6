"""The `breaches` table. Its rows follow from the live record, and go with their entry."""

import uuid
from datetime import datetime

from sqlalchemy import BigInteger, ForeignKeyConstraint, Index
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.db import Base
from app.live.models import Entry
from app.series.models import Series

# The central bands that are watched, by the probability that each holds.
BAND_LEVELS = (0.8, 0.9, 0.95, 0.98, 0.99)
DEFAULT_LEVEL = 0.9


class Breach(Base):
    """An observation outside one band of the last forecast that a schedule, or none, made of it."""

    __tablename__ = "breaches"
    __table_args__ = (
        ForeignKeyConstraint(
            ["forecast_id", "member"],
            ["live_scores.forecast_id", "live_scores.member"],
            ondelete="CASCADE",
        ),
        Index("ix_breaches_level", "level", "time"),
        Index("ix_breaches_series_key", "series_key", "time"),
    )

    forecast_id: Mapped[uuid.UUID] = mapped_column(primary_key=True)
    member: Mapped[int] = mapped_column(primary_key=True)
    step: Mapped[int] = mapped_column(primary_key=True)
    level: Mapped[float] = mapped_column(primary_key=True)
    series_key: Mapped[int] = mapped_column(BigInteger)
    time: Mapped[datetime]
    # Whether no other forecast of that time, scheduled or not, was newer.
    newest: Mapped[bool]
    # These four are on the basis of today's prices, whatever splits followed the forecast.
    value: Mapped[float]
    low: Mapped[float]
    median: Mapped[float]
    high: Mapped[float]

    entry: Mapped[Entry] = relationship(viewonly=True)
    series: Mapped[Series] = relationship(
        primaryjoin="foreign(Breach.series_key) == Series.key", viewonly=True
    )

    @property
    def side(self) -> str:
        return "below" if self.value < self.low else "above"
