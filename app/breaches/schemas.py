"""A breach, as GET /breaches and a webhook give it."""

import uuid
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, Field

from app.breaches.models import BAND_LEVELS, Breach
from app.db.times import format_time

_LISTED = ", ".join(map(str, BAND_LEVELS))
LEVEL = f"The probability that the central band holds: one of {_LISTED}."


def _watched(level: float) -> float:
    if level not in BAND_LEVELS:
        raise ValueError(f"Choose one of {_LISTED}. The band from p5 to p95 is 0.9")
    return level


BandLevel = Annotated[float, AfterValidator(_watched)]


class BreachRow(BaseModel):
    time: str
    series_id: str
    value: float
    level: float = Field(description=LEVEL)
    side: Literal["below", "above"]
    low: float
    median: float
    high: float
    excess: float = Field(description="How far beyond the band's edge, in the series' units.")
    ratio: float | None = Field(
        description="The value's distance from the median over the edge's. Null if that is 0."
    )
    forecast_id: uuid.UUID = Field(description="It may since have been deleted.")
    schedule_id: uuid.UUID | None
    model: str
    origin: str
    step: int

    @classmethod
    def of(cls, breach: Breach) -> Self:
        edge = breach.low if breach.side == "below" else breach.high
        reach, dated = edge - breach.median, breach.series.dated
        derived = {
            "time": format_time(breach.time, dated),
            "series_id": breach.series.id,
            "excess": abs(breach.value - edge),
            "ratio": (breach.value - breach.median) / reach if reach else None,
            "schedule_id": breach.entry.schedule_id,
            "model": breach.entry.model,
            "origin": format_time(breach.entry.origin, dated),
        }
        stored = cls.model_fields.keys() - derived.keys()
        return cls.model_validate(derived | {name: getattr(breach, name) for name in stored})
