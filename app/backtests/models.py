"""The tables of a backtest: the request with its report, and a copy of each series."""

import uuid
from datetime import datetime
from typing import Any

from sqlalchemy import ARRAY, BigInteger, ForeignKey, Index, Text, func
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import Mapped, mapped_column, relationship

from app.db import Base
from app.jobs.models import Job
from app.series.copies import Copy
from volt_core.data.kinds import Kind


class Backtest(Base):
    __tablename__ = "backtests"
    __table_args__ = (Index("ix_backtests_created_at", "created_at", "id"),)

    id: Mapped[uuid.UUID] = mapped_column(primary_key=True)
    job_id: Mapped[uuid.UUID] = mapped_column(
        ForeignKey("jobs.id", ondelete="CASCADE"), unique=True
    )
    series_ids: Mapped[list[str]] = mapped_column(ARRAY(Text, dimensions=1))
    kind: Mapped[Kind] = mapped_column(Text)
    models: Mapped[list[dict[str, Any]]] = mapped_column(JSONB)
    baseline: Mapped[dict[str, Any]]
    horizon: Mapped[int]
    origins: Mapped[int]
    stride: Mapped[int]
    n_paths: Mapped[int]
    seed: Mapped[int] = mapped_column(BigInteger)
    as_of: Mapped[str | None]
    lookback: Mapped[int | None]
    # An `app.portfolios.schemas.KeptPortfolio`, if any. The report is then a `VarRecord`.
    portfolio: Mapped[dict[str, Any] | None] = mapped_column(JSONB(none_as_null=True))
    created_at: Mapped[datetime] = mapped_column(server_default=func.now())
    # Set by the worker, in the transaction that marks the job succeeded.
    code_version: Mapped[str | None]
    device: Mapped[str | None]
    report: Mapped[dict[str, Any] | None] = mapped_column(JSONB(none_as_null=True), deferred=True)

    job: Mapped[Job] = relationship(lazy="joined", innerjoin=True)
    inputs: Mapped[list["Input"]] = relationship(order_by="Input.position")

    @property
    def portfolio_id(self) -> str | None:
        return self.portfolio["id"] if self.portfolio else None


class Input(Copy, Base):
    """The series at `position` of `series_ids`, as it stood when the request was accepted."""

    __tablename__ = "backtest_inputs"

    backtest_id: Mapped[uuid.UUID] = mapped_column(
        ForeignKey("backtests.id", ondelete="CASCADE"), primary_key=True
    )
    position: Mapped[int] = mapped_column(primary_key=True)


class KeptScoresRow(Base):
    """The scores of a forecast's own backtest, for the next. See `worker.tasks.kept_scores`."""

    __tablename__ = "kept_scores"

    series_key: Mapped[int] = mapped_column(
        BigInteger, ForeignKey("series.key", ondelete="CASCADE"), primary_key=True
    )
    # A digest of the request's options.
    request: Mapped[str] = mapped_column(primary_key=True)
    scores: Mapped[bytes]
    used_at: Mapped[datetime] = mapped_column(server_default=func.now())
