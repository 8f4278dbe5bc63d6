"""What the portfolio routes take and give."""

import uuid
from datetime import datetime
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from app.forecasts.limits import MAX_JOINT_SERIES
from app.series.schemas import SeriesId
from volt_core.reading.holdings import Held
from volt_core.risk.portfolios import Portfolio

Amounts = Annotated[dict[SeriesId, float], Field(max_length=MAX_JOINT_SERIES)]


class PortfolioBody(Portfolio):
    """Either `shares`, with an optional `value`, or `units`. A negative amount is short."""

    model_config = ConfigDict(extra="forbid", strict=True)

    shares: Amounts | None = Field(default=None, description="Fractions of `value`, by series.")
    units: Amounts | None = Field(default=None, description="Counts, by series.")


class HoldingsForm(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    file: bytes = Field(
        description="A name and an amount in each row, in any format that POST /series reads.",
        json_schema_extra={"contentMediaType": "application/octet-stream"},
    )
    held: Held | None = Field(None, description="What the amounts are. By default it is inferred.")
    value: float | None = Field(None, gt=0, description="What shares divide.")
    id_column: str | None = Field(None, description="The column of names.")
    column: str | None = Field(None, description="The column of amounts.")
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    encoding: str | None = None


class KeptPortfolio(Portfolio):
    """The holdings that a portfolio had when it was named in a request."""

    id: str
    key: int = Field(description="Tells it from a deleted portfolio that had the same id.")


class Limit(BaseModel):
    time: str
    step: int
    level: float
    value_at_risk: float
    gain_at_risk: float
    expected_shortfall: float | None = Field(description="Null if it is infinite.")


class LatestRisk(BaseModel):
    forecast_id: uuid.UUID
    origin: str
    value: float = Field(description="The portfolio's value at the origin.")
    limits: list[Limit] = Field(description="At 95% and 99%, for steps 1, 10 and the last.")


class PortfolioDetail(Portfolio):
    id: str
    series_ids: list[str]
    created_at: datetime
    updated_at: datetime
    latest: LatestRisk | None = Field(description="Null until a forecast of it has succeeded.")
    warnings: list[str]
