"""The series in the files given to `volt backtest`."""

import io
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import typer

from app.series.reading import TIME_NAMES, VALUE_NAMES, read_series
from volt_core.errors import DataError
from volt_core.kinds import Kind


def read_panel(
    files: list[Path], kind: Kind, columns: list[str], *, wide: bool
) -> tuple[dict[str, pd.Series], dict[str, str]]:
    """The series that can be read, and the reason for each that cannot, by name."""
    files = list(dict.fromkeys(files))
    stems = Counter(path.stem for path in files)
    panel, unread = {}, {}
    for path in files:
        source = path.stem if stems[path.stem] == 1 else str(path)
        parts = list(_parts(path, columns, wide))
        for column, data in parts:
            name = source
            if column is not None and len(files) == 1:
                name = column
            elif len(parts) > 1:
                name = f"{source}:{column}"
            try:
                panel[name] = read_series(data, kind=kind, column=column).series
            except DataError as error:
                unread[name] = str(error)
    return panel, unread


def _parts(path: Path, columns: list[str], wide: bool) -> Iterator[tuple[str | None, bytes]]:
    """Each column to read, with a file that holds it. None leaves the choice to the reader."""
    data = path.read_bytes()
    cells = _wide_cells(data)
    if cells is None:
        yield from ((column, data) for column in columns)
        if not columns:
            yield None, data
        return
    names = [name.strip() for name in cells.iloc[0]]
    plain = [name.lower().replace(" ", "").replace("_", "") for name in names]
    time = next((plain.index(name) for name in TIME_NAMES if name in plain), 0)
    if not columns and not wide and set(plain) & set(VALUE_NAMES):
        typer.echo(f"Note: {path} is read as one series. --wide reads every column.", err=True)
        yield None, data
        return
    for column in dict.fromkeys(columns or names[:time] + names[time + 1 :]):
        if names.count(column) == 1:
            # Two columns, so that the whole file is not parsed again for each series.
            pair = cells[[time, names.index(column)]]
            yield column, pair.to_csv(header=False, index=False).encode()
        else:
            yield column, data


def _wide_cells(data: bytes) -> pd.DataFrame | None:
    """The text of a CSV of three or more columns. The reader explains whatever is malformed."""
    if data.lstrip(b"\xef\xbb\xbf \t\r\n").startswith((b"[", b"{")):
        return None
    try:
        cells = pd.read_csv(io.BytesIO(data), header=None, dtype=object, na_filter=False)
    except ValueError:
        return None
    return cells if cells.shape[1] > 2 else None
