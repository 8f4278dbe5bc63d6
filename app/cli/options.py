"""Options that several commands share."""

import json
import re
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from volt_core.data.kinds import Kind
    from volt_core.reading.options import ReadOptions

DEFAULT_PORT = 8000

_CHART_SUFFIXES = (".png", ".svg", ".pdf")


class Format(StrEnum):
    table = "table"
    csv = "csv"


def _check_time(text: str | None) -> str | None:
    if text is not None:
        from volt_core.data.times import parse_time

        try:
            parse_time(text)
        except ValueError as error:
            raise typer.BadParameter(f"{error}.") from None
    return text


Port = Annotated[
    int, typer.Option(min=0, max=65535, envvar="VOLT_PORT", help="HTTP port; 0 picks a free one.")
]
DataDir = Annotated[
    Path | None,
    typer.Option(
        help="Folder of the embedded database. Default: VOLT_DATA_DIR, or your user data folder."
    ),
]
AsOf = Annotated[
    str | None, typer.Option(callback=_check_time, help="Use nothing after this ISO 8601 time.")
]
EventsPath = Annotated[
    Path | None,
    typer.Option(exists=True, dir_okay=False, help="A file of dates or times of scheduled news."),
]
CovariatesPath = Annotated[
    Path | None,
    typer.Option(exists=True, dir_okay=False, help="A weather forecast, or other values ahead."),
]
Capacity = Annotated[float | None, typer.Option(help="The most that power can reach.")]
PathCount = Annotated[int, typer.Option(min=10, help="Sample paths in a forecast.")]

# How to read a file. Each has the name and meaning of a field of ReadOptions.
SeriesName = Annotated[str | None, typer.Option(help="Which series of a long or wide file.")]
TimeColumn = Annotated[str | None, typer.Option(help="The column of dates or times.")]
IdColumn = Annotated[str | None, typer.Option(help="The column that names a long file's series.")]
DateOrder = Annotated[str | None, typer.Option(help="dmy, mdy or ymd, for 01/02/2024.")]
Decimal = Annotated[str | None, typer.Option(help="The decimal mark: . or ,")]
Duplicates = Annotated[str | None, typer.Option(help="first, last or mean, if a time repeats.")]
Timezone = Annotated[str | None, typer.Option(help="The zone of times with no offset.")]
Unit = Annotated[str | None, typer.Option(help="The unit of the values, such as knots or kW.")]
Missing = Annotated[str | None, typer.Option(help="More missing markers, separated by |.")]
Sheet = Annotated[str | None, typer.Option(help="The name of a workbook's sheet.")]
Encoding = Annotated[str | None, typer.Option(help="The text's encoding, such as cp1250.")]
CalendarName = Annotated[str | None, typer.Option(help="A calendar, such as XNYS. Else inferred.")]


def read_options(context: typer.Context, column: str | None = None) -> "ReadOptions":
    from pydantic import ValidationError

    from volt_core.reading.options import ReadOptions

    flags = {name: context.params[name] for name in ReadOptions.model_fields}
    try:
        return ReadOptions(**flags | {"column": column})
    except ValidationError as error:
        fault = error.errors()[0]
        flag = f"--{fault['loc'][0]}".replace("_", "-")
        raise typer.BadParameter(
            fault["msg"].removeprefix("Value error, "), param_hint=flag
        ) from None


def read_events(path: Path, names: list[str], options: "ReadOptions") -> dict[str, list[str]]:
    """Each series' events: all in the file, unless a column there says whose they are."""
    from volt_core.reading.events import EventsFile
    from volt_core.reading.options import ReadOptions

    shared = ReadOptions(date_order=options.date_order, timezone=options.timezone)
    return _by_series(path, names, "events", lambda data: EventsFile(data, shared))


def read_covariates(
    path: Path, names: list[str], kind: "Kind", options: "ReadOptions"
) -> dict[str, "pd.DataFrame"]:
    """Each series' covariates, shared out as events are."""
    from volt_core.reading.covariates import CovariateOptions, CovariatesFile

    shared = CovariateOptions(date_order=options.date_order, timezone=options.timezone)
    return _by_series(path, names, "covariates", lambda data: CovariatesFile(data, kind, shared))


def _by_series(
    path: Path, names: list[str], what: str, read: Callable[[bytes], Any]
) -> dict[str, Any]:
    from volt_core.errors import DataError

    try:
        file = read(path.read_bytes())
        for_all = not file.names or len(file.names) == len(names) == 1
        found = {n: file.of(None, default=n) for n in names if for_all or n in file.names}
    except DataError as error:
        raise typer.BadParameter(with_flags(str(error)), param_hint=f"--{what}") from None
    if not found:
        raise typer.BadParameter(
            f"It has {what} of {file.names[0]!r}, but none of {names[0]!r}. Name the series alike "
            "in both files, or give a file with no column of names.",
            param_hint=f"--{what}",
        )
    absent = [f"{path} has no {what} of {name!r}." for name in names if name not in found]
    for warning in file.report.warnings + absent:
        typer.echo(f"Warning: {with_flags(warning)}", err=True)
    return found


def parse_model(text: str, flag: str) -> dict[str, Any]:
    """From a name, or one with options such as `magpie:k=50,mean=dema` or `auto:period=[7,30]`."""
    name, _, options = text.partition(":")
    entries = re.split(r",(?![^[]*\])", options) if options else []  # not a list's own commas
    return {"name": name} | parse_options(entries, flag)


def parse_options(entries: list[str], flag: str) -> dict[str, Any]:
    """A value is JSON, as in a request, or else a word. The model's declaration checks it."""
    options: dict[str, Any] = {}
    for entry in entries:
        key, equals, value = entry.partition("=")
        if not equals:
            raise typer.BadParameter(f"Write {entry!r} as KEY=VALUE, as in k=300.", param_hint=flag)
        try:
            options[key] = json.loads(value)
        except ValueError:
            options[key] = value
    return options


def check_chart_name(path: Path | None, flag: str) -> None:
    """Before the work, which may take long."""
    if path and path.suffix.lower() not in _CHART_SUFFIXES:
        raise typer.BadParameter(f"End its name in {', '.join(_CHART_SUFFIXES)}.", param_hint=flag)
    if path and not path.parent.is_dir():
        raise typer.BadParameter(
            f"{path} cannot be written: there is no folder {path.parent}.", param_hint=flag
        )


def with_flags(message: str) -> str:
    """The reader names options as the API spells them."""
    message = message.replace(", or upload with `all_series`", "")
    return re.sub(r"`([a-z_]+)`", lambda name: f"--{name[1].replace('_', '-')}", message)


def save_figure(figure: "Figure", path: Path, flag: str) -> None:
    try:
        figure.savefig(path)
    except OSError as error:
        raise typer.BadParameter(
            f"{path} cannot be written: {error.strerror}.", param_hint=flag
        ) from error
