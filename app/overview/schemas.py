"""What the overview gives."""

import uuid
from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from volt_core.data.kinds import Kind

Attention = Literal["breach", "stale_data", "no_forecast", "old_forecast", "warnings"]
# Each outweighs all those after it. Stored summaries hold their sums.
WEIGHTS: dict[Attention, int] = {
    "breach": 16,
    "stale_data": 8,
    "no_forecast": 4,
    "old_forecast": 2,
    "warnings": 1,
}


class Fan(BaseModel):
    """Enough for a small chart: the last values, and the band at some of the steps after them."""

    history: list[float] = []
    p5: list[float] = []
    p50: list[float] = []
    p95: list[float] = []


class Figures(BaseModel):
    last_time: str | None = Field(None, description="Of the last value that is not missing.")
    last_value: float | None = None
    previous_value: float | None = None
    breach: Literal["above", "below"] | None = Field(
        None, description="Where the last value fell, if outside the 90% band made for it."
    )
    forecast_id: uuid.UUID | None = Field(None, description="The series' latest forecast.")
    model: str | None = None
    origin: str | None = None
    forecast_at: datetime | None = Field(None, description="When it was requested.")
    band_time: str | None = Field(
        None, description="Its first step after `last_time`, or its last if all have passed."
    )
    p5: float | None = None
    p50: float | None = None
    p95: float | None = None
    live_coverage: float | None = Field(None, description="The share that the 90% bands held.")
    live_points: int = Field(0, description="The outcomes that it is a share of.")
    next_event: str | None = Field(None, description="The first after `last_time`.")
    warnings: list[str] = Field([], description="Those of the forecast.")
    fan: Fan = Fan()


class _Subject(BaseModel):
    series_id: str
    kind: Kind
    unit: str | None
    tags: list[str]
    attention: list[Attention] = Field(description="Why to look at it, the most pressing first.")
    data_age_seconds: int | None = Field(description="Since `last_time`.")
    forecast_age_seconds: int | None = Field(description="Since `forecast_at`.")


class OverviewRow(Figures, _Subject):
    """One series."""
