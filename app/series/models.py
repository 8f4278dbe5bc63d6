"""The `series` and `observations` tables."""

from datetime import datetime
from typing import Any

from sqlalchemy import BigInteger, Double, Identity, Text, func
from sqlalchemy.dialects.postgresql import ARRAY
from sqlalchemy.orm import Mapped, mapped_column

from app.db import Base
from volt_core.data.kinds import Kind

UPLOAD = "upload"


class Series(Base):
    __tablename__ = "series"

    # An id can be deleted and used again for other data. A key is never used again.
    key: Mapped[int] = mapped_column(BigInteger, Identity(), primary_key=True)
    id: Mapped[str] = mapped_column(Text(collation="C"), unique=True)
    kind: Mapped[Kind] = mapped_column(Text)
    # Whether its times are calendar dates rather than instants: see app.db.times.
    dated: Mapped[bool]
    observations: Mapped[int] = mapped_column(BigInteger)
    missing: Mapped[int] = mapped_column(BigInteger)
    first_time: Mapped[datetime]
    last_time: Mapped[datetime]
    created_at: Mapped[datetime] = mapped_column(server_default=func.now())
    updated_at: Mapped[datetime] = mapped_column(server_default=func.now())
    # The user's setting. Without one the calendar is inferred.
    calendar: Mapped[str | None]
    latitude: Mapped[float | None]
    longitude: Mapped[float | None]
    unit: Mapped[str | None]
    timezone: Mapped[str | None]
    capacity: Mapped[float | None]
    # Sorted and distinct.
    tags: Mapped[list[str]] = mapped_column(ARRAY(Text, dimensions=1), server_default="{}")
    # How its latest file was read, which is how the next is unless its upload says otherwise.
    read_options: Mapped[dict[str, Any] | None]
    # UPLOAD, or the name of the provider that every one of its observations came from.
    source: Mapped[str] = mapped_column(server_default=UPLOAD)
    fetched_at: Mapped[datetime | None]
    # The provider's own notes, from which it tells whether to fetch again.
    fetch_state: Mapped[dict[str, Any]] = mapped_column(server_default="{}")
    has_bars: Mapped[bool] = mapped_column(server_default="false")
    # ISO 8601 text, since dates, local times and instants each mean something else.
    events: Mapped[list[str] | None] = mapped_column(ARRAY(Text, dimensions=1), deferred=True)
    # UPLOAD or a provider's name. Null if `events` is.
    events_source: Mapped[str | None]
    events_fetched_at: Mapped[datetime | None]
    # Why the latest fetch of events failed.
    events_fault: Mapped[str | None]
    # In the order of each row's cells. New ones go at the end.
    covariate_names: Mapped[list[str] | None] = mapped_column(ARRAY(Text, dimensions=1))
    # UPLOAD or a provider's name, and that provider's notes on what it has fetched.
    covariates_source: Mapped[str | None]
    covariates_state: Mapped[dict[str, Any] | None]


class Observation(Base):
    __tablename__ = "observations"

    # Not a foreign key, whose check on every row would dominate a bulk load. Whoever writes or
    # deletes observations holds the lock on their series' row instead.
    series_key: Mapped[int] = mapped_column(BigInteger, primary_key=True)
    time: Mapped[datetime] = mapped_column(primary_key=True)
    value: Mapped[float | None]
    # With the value as its close, a bar.
    open: Mapped[float | None]
    high: Mapped[float | None]
    low: Mapped[float | None]


class CovariateRow(Base):
    __tablename__ = "covariates"

    # Not a foreign key, as in `Observation`.
    series_key: Mapped[int] = mapped_column(BigInteger, primary_key=True)
    time: Mapped[datetime] = mapped_column(primary_key=True)
    # -infinity for a row that was known all along.
    issued: Mapped[datetime] = mapped_column(primary_key=True)
    # A row lacks the columns that its series gained after it was written.
    cells: Mapped[list[float | None]] = mapped_column(ARRAY(Double, dimensions=1))
