"""The series in the files given to `volt backtest` and `volt forecast`."""

from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

import pandas as pd
import typer

from app.cli.options import with_flags
from volt_core.data.kinds import Kind
from volt_core.data.series import TimeSeries
from volt_core.errors import DataError
from volt_core.reading.files import SeriesFile
from volt_core.reading.options import ReadOptions
from volt_core.reading.series import Reading

T = TypeVar("T")


def read_panel(
    files: list[Path], kind: Kind, columns: list[str], options: ReadOptions, *, wide: bool
) -> tuple[dict[str, TimeSeries], dict[str, str]]:
    """The series that can be read, and the reason for each that cannot, by name."""
    files = list(dict.fromkeys(files))
    stems = Counter(path.stem for path in files)
    panel, unread = {}, {}
    for path in files:
        source = path.stem if stems[path.stem] == 1 else str(path)
        try:
            parts = list(_parts(path, SeriesFile(path.read_bytes(), kind, options), columns, wide))
        except DataError as error:
            parts = [(None, error)]
        for part, outcome in parts:
            name = source
            if part is not None and len(files) == 1:
                name = part
            elif len(parts) > 1:
                name = f"{source}:{part}"
            if isinstance(outcome, DataError):
                unread[name] = with_flags(str(outcome))
                continue
            panel[name] = outcome.series
            for warning in outcome.report.warnings if outcome.report else []:
                typer.echo(f"Warning: {name}: {with_flags(warning)}", err=True)
    return panel, unread


def read_columns(
    data: bytes, source: str, kind: Kind, options: ReadOptions, *, wide: bool
) -> dict[str, Reading]:
    """The one series that a file is about, or else all that can be read, by name."""
    try:
        file = SeriesFile(data, kind, options)
        if not wide and (reading := _only_series(file)):
            return {(reading.report and reading.report.series) or source: reading}
        choices = {each.name or each.column.name: each for each in file.choices()}
        return _each_usable(list(choices), lambda name: file.read(choices[name]))
    except DataError as error:
        raise DataError(with_flags(str(error))) from None


def stacked(names: list[str], table_of: Callable[[str], pd.DataFrame]) -> pd.DataFrame:
    """The tables of the series that have one, beneath each other."""
    return pd.concat(_each_usable(names, table_of), names=["series_id"]).reset_index(level=0)


def _only_series(file: SeriesFile) -> Reading | None:
    try:
        return file.one()
    except DataError as error:
        if "`all_series`" in str(error):
            return None
        raise


def _each_usable(names: list[str], use: Callable[[str], T]) -> dict[str, T]:
    """A bad series is left out with a warning, unless all are bad."""
    used, faults = {}, []
    for name in names:
        try:
            used[name] = use(name)
        except DataError as error:
            faults.append(f"{name}: {with_flags(str(error))}")
    if not used:
        raise DataError(f"No series in the file can be forecast. {faults[0]}")
    for fault in faults:
        typer.echo(f"Warning: Left out {fault}", err=True)
    return used


def _parts(
    path: Path, file: SeriesFile, columns: list[str], wide: bool
) -> Iterator[tuple[str | None, Reading | DataError]]:
    if not columns and not wide and file.is_one_series():
        if len(file.report.columns) > 1 and not file.options.series:
            typer.echo(f"Note: {path} is read as one series. --wide reads every column.", err=True)
        yield None, file.one()
        return
    for column in dict.fromkeys(columns) or [None]:
        try:
            choices = file.choices(column)
        except DataError as error:
            yield column, error
            continue
        for choice in choices:
            both = len(columns) > 1 and choice.name != choice.column.name
            name = f"{choice.name}:{column}" if both else choice.name
            try:
                yield name, file.read(choice)
            except DataError as error:
                yield name, error
    for name in [] if columns else file.word_columns():
        yield name, DataError("It holds no numbers.")
