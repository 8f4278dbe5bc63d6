"""The tables of saved portfolios."""

import uuid
from datetime import datetime
from typing import Any

from sqlalchemy import BigInteger, ForeignKey, Identity, Index, Text, func
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import Mapped, mapped_column

from app.db import Base
from app.db.arrays import FLOATS


class SavedPortfolio(Base):
    __tablename__ = "portfolios"

    # An id can be deleted and used again. A key is never used again.
    key: Mapped[int] = mapped_column(BigInteger, Identity(), primary_key=True)
    id: Mapped[str] = mapped_column(Text(collation="C"), unique=True)
    # A `volt_core.risk.portfolios.Portfolio`.
    holdings: Mapped[dict[str, Any]]
    created_at: Mapped[datetime] = mapped_column(server_default=func.now())
    updated_at: Mapped[datetime] = mapped_column(server_default=func.now())


class PortfolioEntry(Base):
    """What one forecast said of a portfolio. Its outcomes are those of the members' live scores."""

    __tablename__ = "portfolio_entries"
    __table_args__ = (
        Index("ix_portfolio_entries_portfolio_key", "portfolio_key", "origin", "requested_at"),
    )

    # Not a foreign key: deleting the forecasts that went badly must not improve the record.
    forecast_id: Mapped[uuid.UUID] = mapped_column(primary_key=True)
    portfolio_key: Mapped[int] = mapped_column(
        BigInteger, ForeignKey("portfolios.key", ondelete="CASCADE")
    )
    requested_at: Mapped[datetime]
    origin: Mapped[datetime]
    dated: Mapped[bool]
    value: Mapped[float]
    # For each member: how many were held, and its value at the origin.
    counts: Mapped[list[float]] = mapped_column(FLOATS)
    starts: Mapped[list[float]] = mapped_column(FLOATS)
    # Each an `app.portfolios.schemas.Limit`, by step and then level.
    limits: Mapped[list[dict[str, Any]]] = mapped_column(JSONB)
