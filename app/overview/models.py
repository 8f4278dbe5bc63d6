"""The tables of the overview. They only repeat what other tables hold, to sort it quickly."""

from datetime import datetime
from typing import Any

from sqlalchemy import BigInteger, ForeignKey, Identity
from sqlalchemy.orm import Mapped, mapped_column

from app.db import Base


class Summary(Base):
    """What the overview says of one series, apart from what depends on the time of asking."""

    __tablename__ = "overview_summaries"

    series_key: Mapped[int] = mapped_column(
        BigInteger, ForeignKey("series.key", ondelete="CASCADE"), primary_key=True
    )
    # The sum of its `app.overview.schemas.WEIGHTS`, except that of stale data.
    attention: Mapped[int]
    stale_at: Mapped[datetime | None]
    # An `app.overview.schemas.Figures`.
    figures: Mapped[dict[str, Any]]


class Outdated(Base):
    """A summary is due. Triggers only add rows, so no writer waits for another or for a reader.

    They fire when a series is written, when a forecast of it succeeds and when one is deleted.
    """

    __tablename__ = "overview_changes"

    id: Mapped[int] = mapped_column(BigInteger, Identity(), primary_key=True)
    # Not a foreign key, since deleting a series may fire a trigger.
    series_key: Mapped[int] = mapped_column(BigInteger, index=True)
