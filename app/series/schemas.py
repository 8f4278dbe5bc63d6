"""What the series routes take and give."""

from datetime import datetime
from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator, model_validator

from app.db.times import format_time
from app.http.views import UnitName, ZoneName
from app.series.models import Series
from app.series.tags import Tags
from volt_core.calendars import check_calendar
from volt_core.data.kinds import Kind
from volt_core.reading.limits import MAX_ROWS
from volt_core.reading.options import ReadOptions
from volt_core.reading.report import Report

MAX_ID_LENGTH = 128
NAME_SLOT = "{}"


def check_id(text: str) -> str:
    """An id must survive as one segment of a URL's path."""
    if not text.isprintable() or "/" in text or text != text.strip() or not text.strip("."):
        raise ValueError(
            "An id is printable text with no slash, no space at either end, and more than dots. "
            "Write EUR/USD as EURUSD, for example"
        )
    return text


SeriesId = Annotated[str, Field(min_length=1, max_length=MAX_ID_LENGTH), AfterValidator(check_id)]
BarField = Annotated[list[float | None], Field(max_length=MAX_ROWS, fail_fast=True)]


class SeriesSettings(BaseModel):
    """A setting that a request leaves out stays as it was."""

    calendar: Annotated[str, AfterValidator(check_calendar)] | None = Field(
        None, description="A name from GET /calendars. By default it is inferred."
    )
    latitude: float | None = Field(None, ge=-90, le=90)
    longitude: float | None = Field(None, ge=-180, le=180)
    unit: UnitName | None = Field(None, description="What the values are in, such as knots or kW.")
    timezone: ZoneName | None = Field(
        None, description="Such as Europe/Paris. In an upload, also that of times with no offset."
    )
    capacity: float | None = Field(
        None, gt=0, allow_inf_nan=False, description="The most that it can reach, in that unit."
    )

    @model_validator(mode="after")
    def _both_coordinates(self) -> Self:
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("Send latitude and longitude together")
        return self


class SeriesChanges(SeriesSettings):
    """null clears a setting."""

    model_config = ConfigDict(extra="forbid", strict=True)

    tags: Tags | None = Field(None, description="In place of those that it has.")


class Upload(SeriesSettings):
    overwrite: bool = Field(False, description="Merge even if it contradicts much that is stored.")
    tags: Tags = Field(
        [], description="Added to those that it has. In a form, with commas between."
    )


class SeriesBody(Upload):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    id: SeriesId
    kind: Kind
    timestamps: list[str] = Field(
        max_length=MAX_ROWS, fail_fast=True, description="ISO 8601 dates or times, in any order."
    )
    values: list[float | None] = Field(
        max_length=MAX_ROWS, fail_fast=True, description="One per timestamp. null is missing."
    )
    open: BarField | None = Field(None, description="With high and low, a bar for each close.")
    high: BarField | None = None
    low: BarField | None = None

    @property
    def bars(self) -> list[list[float | None]]:
        return [each for each in (self.open, self.high, self.low) if each is not None]

    @model_validator(mode="after")
    def _one_value_per_timestamp(self) -> Self:
        if len(self.bars) not in (0, 3):
            raise ValueError("Send open, high and low together, with the closes as values")
        for name in ("values", "open", "high", "low"):
            if (sent := getattr(self, name)) is not None and len(sent) != len(self.timestamps):
                what = "values" if name == "values" else f"values of {name}"
                raise ValueError(
                    f"There are {len(self.timestamps)} timestamps but {len(sent)} {what}. "
                    "Send one value, or null, for each timestamp"
                )
        return self


class SeriesForm(Upload, ReadOptions):
    file: bytes = Field(
        description="CSV, TSV, a workbook, Parquet, JSON, EPW or USCRN text, also in gzip or zip.",
        json_schema_extra={"contentMediaType": "application/octet-stream"},
    )
    kind: Kind
    id: SeriesId | None = Field(
        None, description="Needed to merge. Without it, a new series is named after the file."
    )
    all_series: bool = Field(
        False, description="Read every series, and answer with a list. {} in `id` is each name."
    )
    preview: bool = Field(False, description="Store nothing, and show how the file is read.")

    @field_validator("tags", mode="before")
    @classmethod
    def _split(cls, tags: object) -> object:
        return (
            list(filter(None, map(str.strip, tags.split(",")))) if isinstance(tags, str) else tags
        )

    @model_validator(mode="after")
    def _one_id_per_series(self) -> Self:
        if self.all_series and self.id and NAME_SLOT not in self.id:
            raise ValueError("With all_series, put {} in id for each series' name, as in ECB-{}")
        if self.all_series and self.latitude is not None:
            raise ValueError("Coordinates belong to one series. Leave them out with all_series")
        return self


class SeriesSummary(BaseModel):
    id: str
    kind: Kind
    observations: int = Field(description="Stored rows, missing ones included.")
    missing: int = Field(description="Rows whose value is null.")
    start: str
    end: str
    source: str = Field(description="upload, or the provider that it was fetched from.")
    fetched_at: datetime | None
    has_bars: bool
    events_source: str | None = Field(description="upload, a provider, or null with no events.")
    latitude: float | None
    longitude: float | None
    unit: str | None
    timezone: str | None
    capacity: float | None
    tags: list[str]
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
            source=series.source,
            fetched_at=series.fetched_at,
            has_bars=series.has_bars,
            events_source=series.events_source,
            latitude=series.latitude,
            longitude=series.longitude,
            unit=series.unit,
            timezone=series.timezone,
            capacity=series.capacity,
            tags=series.tags,
            created_at=series.created_at,
            updated_at=series.updated_at,
            **more,
        )


class SeriesDetail(SeriesSummary):
    calendar: str | None = Field(description="The one that was set, or else the inferred one.")
    frequency: str | None = Field(description="null with fewer than two values.")


class UploadReceipt(SeriesDetail):
    """The series as it now stands, and what this upload did to it."""

    column: str | None = Field(description="The column that was read, if the upload was a file.")
    read: Report | None = Field(description="How the file was read.")
    added: int = Field(description="Rows at new times.")
    changed: int = Field(description="Rows that replaced a different value or bar.")
    warnings: list[str]


class ObservationRow(BaseModel):
    time: str = Field(description="A date for daily data, otherwise a time, by default in UTC.")
    value: float | None


class BarRow(BaseModel):
    time: str
    open: float | None
    high: float | None
    low: float | None
    close: float | None


class Preview(BaseModel):
    """What an upload would store."""

    id: str = Field(description="Unless it was sent, it gets a suffix if it is taken.")
    merges: bool = Field(description="Whether it would join a stored series.")
    calendar: str | None
    read: Report
    rows: list[ObservationRow] = Field(description="The first five and the last five.")
    warnings: list[str]
