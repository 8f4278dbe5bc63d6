"""The tables of a forecast.

A forecast has one member for each series in it. The request and its members are written when it
is accepted, except that a worker adds each member whose data it has to fetch first.
The rest is written by a worker, in the transaction that marks the job succeeded.
"""

import uuid
from datetime import datetime
from typing import Any, cast

from sqlalchemy import ARRAY, BigInteger, ForeignKey, ForeignKeyConstraint, Index, Text, func, text
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import Mapped, column_property, declared_attr, mapped_column, relationship

from app.db import Base
from app.db.arrays import FLOATS, TIMES
from app.jobs.models import Job
from app.series.copies import Copy, decode_part
from app.series.models import UPLOAD
from volt_core.calendars import Calendar
from volt_core.data.kinds import Kind
from volt_core.data.series import TimeSeries


class Forecast(Base):
    """The request, with every default filled in."""

    __tablename__ = "forecasts"
    __table_args__ = (Index("ix_forecasts_created_at", "created_at", "id"),)

    id: Mapped[uuid.UUID] = mapped_column(primary_key=True)
    job_id: Mapped[uuid.UUID] = mapped_column(
        ForeignKey("jobs.id", ondelete="CASCADE"), unique=True
    )
    model: Mapped[dict[str, Any]]
    horizon: Mapped[int]
    quantiles: Mapped[list[float]] = mapped_column(FLOATS)
    n_paths: Mapped[int]
    seed: Mapped[int] = mapped_column(BigInteger)
    as_of: Mapped[str | None]
    lookback: Mapped[int]
    backtest_origins: Mapped[int]
    created_at: Mapped[datetime] = mapped_column(server_default=func.now())
    # Whether the series came as a list, even of one. The shapes of its tables follow from this.
    joint: Mapped[bool] = mapped_column(server_default="false")
    # Those that the request gave, as [latitude, longitude] by series id.
    coordinates: Mapped[dict[str, Any] | None] = mapped_column(JSONB(none_as_null=True))
    # An `app.portfolios.schemas.KeptPortfolio`, if the request named one.
    portfolio: Mapped[dict[str, Any] | None] = mapped_column(JSONB(none_as_null=True))
    # The members that are still to be fetched, each an `app.forecasts.members.Awaited`.
    awaited: Mapped[list[dict[str, Any]]] = mapped_column(JSONB, server_default="[]")
    # False for an experiment, which is never the latest of a series or a portfolio.
    latest: Mapped[bool] = mapped_column(server_default="true")
    # The schedule that made it, which may since have been deleted.
    schedule_id: Mapped[uuid.UUID | None]
    # Set by the worker that computed it.
    code_version: Mapped[str | None]
    device: Mapped[str | None]

    job: Mapped[Job] = relationship(lazy="joined", innerjoin=True)
    members: Mapped[list["Member"]] = relationship(order_by="Member.member", lazy="selectin")

    @property
    def portfolio_id(self) -> str | None:
        return self.portfolio["id"] if self.portfolio else None

    @property
    def series_ids(self) -> list[str]:
        """In the order of the request, with those still to be fetched."""
        numbered = {member.member: member.series_id for member in self.members}
        numbered |= {entry["member"]: entry["series_id"] for entry in self.awaited}
        return [numbered[number] for number in sorted(numbered)]


class Member(Copy, Base):
    """One series of a forecast, as it stood when the request was accepted or it was fetched."""

    __tablename__ = "forecast_members"
    __table_args__ = (
        Index(
            "ix_forecast_members_series_key", "series_key", "origin", "requested_at", "forecast_id"
        ),
    )

    forecast_id: Mapped[uuid.UUID] = mapped_column(
        ForeignKey("forecasts.id", ondelete="CASCADE"), primary_key=True
    )
    member: Mapped[int] = mapped_column(primary_key=True)
    series_key: Mapped[int | None] = mapped_column(
        BigInteger, ForeignKey("series.key", ondelete="SET NULL")
    )
    kind: Mapped[Kind] = mapped_column(Text)
    source: Mapped[str] = mapped_column(server_default=UPLOAD)
    calendar: Mapped[str | None]
    latitude: Mapped[float | None]
    longitude: Mapped[float | None]
    # About the data, such as a refresh that failed. The result's own warnings start with these.
    warnings: Mapped[list[str]] = mapped_column(ARRAY(Text, dimensions=1), server_default="{}")
    # The fitted observations run from `fit_start` to `origin`. Earlier history is the backtest's.
    fit_start: Mapped[datetime]
    origin: Mapped[datetime]
    fit_observations: Mapped[int]
    # The forecast's `created_at`, so that one index finds a series' latest forecast.
    requested_at: Mapped[datetime] = mapped_column(server_default=func.now())
    # The observation at `origin`. Null in rows from before 0020.
    last_value: Mapped[float | None]
    # The time of each step. In a joint forecast they follow the latest of the members' origins.
    times: Mapped[list[datetime]] = mapped_column(TIMES, deferred=True)

    def series(self) -> TimeSeries:
        """Its history with its parts, as `volt_core` takes it."""
        parts = self.parts or {"calendar": self.calendar, "coordinates": self.place}
        return self.restored(self.kind, parts)

    def full_calendar(self) -> Calendar | None:
        """Its history is read only if the row is too old to hold more than a name."""
        if self.parts:
            return cast(Calendar, decode_part(self.parts["calendar"]))
        calendar = self.series().observed(2).calendar
        return calendar if isinstance(calendar, Calendar) else None

    @property
    def place(self) -> tuple[float, float] | None:
        if self.latitude is None or self.longitude is None:
            return None
        return self.latitude, self.longitude


class JointResult(Base):
    """What the members of a joint forecast share."""

    __tablename__ = "forecast_joint_results"

    forecast_id: Mapped[uuid.UUID] = mapped_column(
        ForeignKey("forecasts.id", ondelete="CASCADE"), primary_key=True
    )
    parameters: Mapped[dict[str, Any]]
    warnings: Mapped[list[str]] = mapped_column(ARRAY(Text, dimensions=1))
    converged: Mapped[bool]
    # Correlation matrices in the order of the members, row after row.
    returns: Mapped[list[float]] = mapped_column(FLOATS, deferred=True)
    volatility: Mapped[list[float]] = mapped_column(FLOATS, deferred=True)


class MemberRow(Base):
    __abstract__ = True

    forecast_id: Mapped[uuid.UUID] = mapped_column(primary_key=True, sort_order=-2)
    member: Mapped[int] = mapped_column(primary_key=True, sort_order=-1)

    @declared_attr.directive
    def __table_args__(cls) -> tuple[ForeignKeyConstraint]:
        parent = ["forecast_members.forecast_id", "forecast_members.member"]
        return (ForeignKeyConstraint(["forecast_id", "member"], parent, ondelete="CASCADE"),)


class Result(MemberRow):
    __tablename__ = "forecast_results"

    parameters: Mapped[dict[str, Any]]
    warnings: Mapped[list[str]] = mapped_column(ARRAY(Text, dimensions=1))
    converged: Mapped[bool]
    steps_per_year: Mapped[float]
    computed_at: Mapped[datetime] = mapped_column(server_default=func.now())
    # A NumPy .npy file of float64, (n_paths, horizon). Null once they have expired.
    paths: Mapped[bytes | None] = mapped_column(deferred=True)
    has_paths: Mapped[bool] = column_property(paths.is_not(None))
    # The volatility at each fitted observation and then its median at each step, with the 5% and
    # 95% quantiles at each step. Null for a model that has none. See `app.db.packing.pack_columns`.
    packed_volatility: Mapped[bytes | None] = mapped_column(deferred=True)
    # Rows from before 0020 have these instead.
    volatility: Mapped[list[float] | None] = mapped_column(FLOATS, deferred=True)
    volatility_p5: Mapped[list[float] | None] = mapped_column(FLOATS, deferred=True)
    volatility_p95: Mapped[list[float] | None] = mapped_column(FLOATS, deferred=True)


Index(
    "ix_forecast_results_computed_at",
    Result.computed_at,
    postgresql_where=text("paths IS NOT NULL"),
)


class QuantilePath(MemberRow):
    __tablename__ = "forecast_quantiles"

    level: Mapped[float] = mapped_column(primary_key=True)
    path: Mapped[list[float]] = mapped_column(FLOATS)


class CalibrationRecord(MemberRow):
    """A backtest's report with its main figures as columns, or the reason that there is none."""

    __tablename__ = "forecast_calibrations"

    origins: Mapped[int]
    crps: Mapped[float | None]
    nll: Mapped[float | None]
    calibration_error: Mapped[float | None]
    report: Mapped[dict[str, Any] | None] = mapped_column(JSONB(none_as_null=True))
    # The report's lists, as JSON through `app.db.packing`. Before 0020 they stayed in `report`.
    lists: Mapped[bytes | None]
    reason: Mapped[str | None]
