"""The tables of the live record. They go with their series, and outlast its forecasts."""

import uuid
from datetime import datetime

from sqlalchemy import BigInteger, ForeignKey, Identity, Index
from sqlalchemy.orm import Mapped, mapped_column

from app.db import Base
from app.db.arrays import FLOATS, TIMES


def _of_series() -> ForeignKey:
    return ForeignKey("series.key", ondelete="CASCADE")


class Entry(Base):
    """What one forecast said of one series, and how that turned out."""

    __tablename__ = "live_scores"
    __table_args__ = (Index("ix_live_scores_series_key", "series_key", "last_time"),)

    # Not a foreign key: deleting the forecasts that went badly must not improve the record.
    forecast_id: Mapped[uuid.UUID] = mapped_column(primary_key=True)
    member: Mapped[int] = mapped_column(primary_key=True)
    series_key: Mapped[int] = mapped_column(BigInteger, _of_series())
    model: Mapped[str]
    requested_at: Mapped[datetime]
    origin: Mapped[datetime]
    # As in its forecast.
    latest: Mapped[bool] = mapped_column(server_default="true")
    schedule_id: Mapped[uuid.UUID | None]
    # The leading steps that the series had already reached at the request. They are not evidence.
    known_steps: Mapped[int]
    # The last few values up to the origin, as the forecast saw them. They reveal a re-adjustment.
    anchor_times: Mapped[list[datetime]] = mapped_column(TIMES)
    anchor_values: Mapped[list[float]] = mapped_column(FLOATS)
    times: Mapped[list[datetime]] = mapped_column(TIMES)
    # From the first anchor to the last step: the observations that the scores depend on.
    first_time: Mapped[datetime]
    last_time: Mapped[datetime]
    # See `app.live.quantiles`.
    quantiles: Mapped[bytes] = mapped_column(deferred=True)

    # Null until first scored. Then an item for each step, which is null if it has no outcome.
    outcome: Mapped[list[float | None] | None] = mapped_column(FLOATS)
    rank: Mapped[list[float | None] | None] = mapped_column(FLOATS)
    crps: Mapped[list[float | None] | None] = mapped_column(FLOATS)
    absolute_error: Mapped[list[float | None] | None] = mapped_column(FLOATS)
    last_outcome_time: Mapped[datetime | None]
    adjustment: Mapped[float] = mapped_column(default=1.0)


class Arrival(Base):
    """A series reached a later time than ever before."""

    __tablename__ = "live_arrivals"

    series_key: Mapped[int] = mapped_column(BigInteger, _of_series(), primary_key=True)
    reached: Mapped[datetime] = mapped_column(primary_key=True)
    arrived_at: Mapped[datetime]


class Change(Base):
    """A series has scoring to do. Writers only add rows, so they never wait for a scorer."""

    __tablename__ = "live_changes"

    id: Mapped[int] = mapped_column(BigInteger, Identity(), primary_key=True)
    series_key: Mapped[int] = mapped_column(BigInteger, _of_series(), index=True)


class Checkpoint(Base):
    """The observations as last scored, from which the next scorer learns what has changed."""

    __tablename__ = "live_checkpoints"

    series_key: Mapped[int] = mapped_column(BigInteger, _of_series(), primary_key=True)
    # Big-endian pairs of an int64 of microseconds since 2000, and a float64.
    observations: Mapped[bytes]
    # False while scores from before there were breaches have yet to be searched for them.
    searched: Mapped[bool] = mapped_column(server_default="false")
