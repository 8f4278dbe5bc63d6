"""Options that several commands share."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    import pandas as pd

    from app.reading.options import ReadOptions

DEFAULT_PORT = 8000

Port = Annotated[
    int, typer.Option(min=0, max=65535, envvar="VOLT_PORT", help="HTTP port; 0 picks a free one.")
]
DataDir = Annotated[
    Path | None,
    typer.Option(
        help="Folder of the embedded database. Default: VOLT_DATA_DIR, or your user data folder."
    ),
]
AsOf = Annotated[str | None, typer.Option(help="Use nothing after this ISO 8601 time.")]

# How to read a file. Each has the name and meaning of a field of ReadOptions.
SeriesName = Annotated[str | None, typer.Option(help="Which series of a long or wide file.")]
TimeColumn = Annotated[str | None, typer.Option(help="The column of dates or times.")]
IdColumn = Annotated[str | None, typer.Option(help="The column that names a long file's series.")]
DateOrder = Annotated[str | None, typer.Option(help="dmy, mdy or ymd, for 01/02/2024.")]
Decimal = Annotated[str | None, typer.Option(help="The decimal mark: . or ,")]
Duplicates = Annotated[str | None, typer.Option(help="first, last or mean, if a time repeats.")]
Timezone = Annotated[str | None, typer.Option(help="The zone of times with no offset.")]
Missing = Annotated[str | None, typer.Option(help="More missing markers, separated by |.")]
Sheet = Annotated[str | None, typer.Option(help="The name of a workbook's sheet.")]
Encoding = Annotated[str | None, typer.Option(help="The text's encoding, such as cp1250.")]
CalendarName = Annotated[str | None, typer.Option(help="A calendar, such as XNYS. Else inferred.")]


def read_options(context: typer.Context, column: str | None = None) -> "ReadOptions":
    from pydantic import ValidationError

    from app.reading.options import ReadOptions

    flags = {name: context.params[name] for name in ReadOptions.model_fields}
    try:
        return ReadOptions(**flags | {"column": column})
    except ValidationError as error:
        fault = error.errors()[0]
        flag = f"--{fault['loc'][0]}".replace("_", "-")
        raise typer.BadParameter(
            fault["msg"].removeprefix("Value error, "), param_hint=flag
        ) from None


def known_by(series: "pd.Series", as_of: str | None) -> "pd.Series":
    """Cut it before its calendar is inferred, or later rows would decide what a step is."""
    from app.times import from_stored, parse_time, stored_time

    if as_of is None:
        return series
    dated = series.index.tz is None
    try:
        (last,) = from_stored([stored_time(parse_time(as_of), dated)], dated)
    except ValueError as error:
        raise typer.BadParameter(f"{error}.", param_hint="--as-of") from None
    return series[series.index <= last]


def with_flags(message: str) -> str:
    """The reader names options as the API spells them."""
    message = message.replace(", or upload with `all_series`", "")
    return re.sub(r"`([a-z_]+)`", lambda name: f"--{name[1].replace('_', '-')}", message)
