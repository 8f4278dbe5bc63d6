"""The options that settle what a file leaves open."""

from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, field_validator


class ReadOptions(BaseModel):
    model_config = ConfigDict(extra="forbid")

    column: str | None = Field(
        None, description="The column of values. By default the adjusted close or the wind speed."
    )
    series: str | None = Field(None, description="Which series of a long or wide file to read.")
    time_column: str | None = Field(None, description="The column of dates or times.")
    id_column: str | None = Field(None, description="The column that names a long file's series.")
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        None, description="How to read a date such as 01/02/2024."
    )
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark.")
    duplicates: Literal["first", "last", "mean"] | None = Field(
        None, description="What to keep when a time repeats with different values."
    )
    timezone: str | None = Field(
        None, description="The zone of times with no offset, such as Europe/Paris. Default: UTC."
    )
    missing: str | None = Field(None, description="More missing markers, separated by |.")
    sheet: str | None = Field(None, description="The name of a workbook's sheet.")
    encoding: str | None = Field(None, description="The text's encoding, such as cp1250.")

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        try:
            return name if name is None else ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            raise ValueError("Unknown time zone. Use a name such as America/New_York") from None
