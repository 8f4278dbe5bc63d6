"""What the series routes take and give."""

from datetime import datetime
from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from app.series.models import Series
from app.series.reading import MAX_ROWS
from app.times import format_time
from volt_core.kinds import Kind

MAX_ID_LENGTH = 128


def check_id(text: str) -> str:
    """An id must survive as one segment of a URL's path."""
    if not text.isprintable() or "/" in text or text != text.strip() or not text.strip("."):
        raise ValueError(
            "An id is printable text with no slash, no space at either end, and more than dots. "
            "Write EUR/USD as EURUSD, for example"
        )
    return text


SeriesId = Annotated[str, Field(min_length=1, max_length=MAX_ID_LENGTH), AfterValidator(check_id)]


class SeriesBody(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    id: SeriesId
    kind: Kind
    timestamps: list[str] = Field(
        max_length=MAX_ROWS, fail_fast=True, description="ISO 8601 dates or times, in any order."
    )
    values: list[float | None] = Field(
        max_length=MAX_ROWS, fail_fast=True, description="One per timestamp. null is missing."
    )

    @model_validator(mode="after")
    def _one_value_per_timestamp(self) -> Self:
        if len(self.timestamps) != len(self.values):
            raise ValueError(
                f"There are {len(self.timestamps)} timestamps but {len(self.values)} values. "
                "Send one value, or null, for each timestamp"
            )
        return self


class SeriesForm(BaseModel):
    model_config = ConfigDict(extra="forbid")

    file: bytes = Field(
        description="CSV with a header and ISO 8601 times, or JSON.",
        json_schema_extra={"contentMediaType": "application/octet-stream"},
    )
    kind: Kind
    id: SeriesId | None = Field(
        None, description="Needed to merge. Without it, a new series is named after the file."
    )
    column: str | None = Field(
        None, description="The column of values. By default the only one, or the adjusted close."
    )


class SeriesSummary(BaseModel):
    id: str
    kind: Kind
    observations: int = Field(description="Stored rows, missing ones included.")
    missing: int = Field(description="Rows whose value is null.")
    start: str
    end: str
    created_at: datetime
    updated_at: datetime

    @classmethod
    def of(cls, series: Series, **more: object) -> Self:
        return cls(
            id=series.id,
            kind=series.kind,
            observations=series.observations,
            missing=series.missing,
            start=format_time(series.first_time, series.dated),
            end=format_time(series.last_time, series.dated),
            created_at=series.created_at,
            updated_at=series.updated_at,
            **more,
        )


class UploadReceipt(SeriesSummary):
    """The series as it now stands, and what this upload did to it."""

    column: str | None = Field(description="The column that was read, if the upload was a file.")
    added: int = Field(description="Rows at new times.")
    changed: int = Field(description="Rows that replaced a different value.")
    warnings: list[str]


class ObservationRow(BaseModel):
    time: str = Field(description="A date for daily data, otherwise a time in UTC.")
    value: float | None
