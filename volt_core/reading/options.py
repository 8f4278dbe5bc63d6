"""The options that settle what a file leaves open."""

from typing import Annotated, Literal, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from volt_core.data.coercion import as_zone
from volt_core.data.units import as_unit
from volt_core.errors import OptionError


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
    timezone: Annotated[str, AfterValidator(as_zone)] | None = Field(
        None, description="The zone of times with no offset, such as Europe/Paris. Default: UTC."
    )
    unit: Annotated[str, AfterValidator(as_unit)] | None = Field(
        None, description="The unit of the values, such as knots or kW. Default: the header's."
    )
    missing: str | None = Field(None, description="More missing markers, separated by |.")
    sheet: str | None = Field(None, description="The name of a workbook's sheet.")
    encoding: str | None = Field(None, description="The text's encoding, such as cp1250.")


Options = TypeVar("Options", bound=ReadOptions)


def checked_options(options: dict[str, str | None], declared: type[Options]) -> Options:
    try:
        return declared.model_validate(options)
    except ValidationError as error:
        fault = error.errors()[0]
        raise OptionError(f"Option {fault['loc'][0]!r}: {fault['msg']}.") from None
