"""Tables over HTTP: a flat JSON array of rows, CSV or Parquet."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from fastapi import Query, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel
from pydantic_core import to_json

from app.backtests.cells import inert
from app.parquet import as_parquet, from_block, from_rows
from app.times import format_times

CELLS_PER_CHUNK = 100_000
PARQUET = "application/vnd.apache.parquet"

Row = Sequence[Any]
# The leading cells of some rows, and the (rows, columns) floats that complete them.
Block = tuple[Sequence[Row], np.ndarray]
Format = Annotated[
    Literal["json", "csv", "parquet"],
    Query(description="A flat JSON array of rows, CSV with a header, or a Parquet file."),
]


def table(names: Sequence[str], rows: Iterable[Row], format: Format) -> Response:
    """Rows of plain Python values, sent in chunks. None is null, or an empty CSV cell."""
    remaining, size = iter(rows), max(CELLS_PER_CHUNK // len(names), 1)
    chunks = iter(lambda: list(islice(remaining, size)), [])
    if format == "json":
        return StreamingResponse(_as_json(names, chunks), media_type="application/json")
    if format == "csv":
        return StreamingResponse(_as_csv(names, chunks), media_type="text/csv")
    return StreamingResponse(as_parquet(names, from_rows(names, chunks)), media_type=PARQUET)


def wide_table(names: Sequence[str], blocks: Iterable[Block], format: Format) -> Response:
    """As `table`, but Parquet takes the floats with no Python loop over them."""
    if format == "parquet":
        groups = (from_block(names, *block) for block in blocks)
        return StreamingResponse(as_parquet(names, groups), media_type=PARQUET)
    rows = ((*key, *row.tolist()) for block in blocks for key, row in zip(*block, strict=True))
    return table(names, rows, format)


def series_table(series: pd.Series, format: Format) -> Response:
    rows = zip(format_times(series.index), nullable(series.to_numpy()), strict=True)
    return table(("time", "value"), rows, format)


def nullable(values: np.ndarray) -> list[Any]:
    """As lists, with None for what is not finite."""
    return np.where(np.isfinite(values), values, np.array(None)).tolist()


def table_of(row: type[BaseModel]) -> dict[int | str, dict[str, Any]]:
    """The OpenAPI `responses` of a route that answers with `table`."""
    files = {"text/csv": {"schema": {"type": "string"}}, PARQUET: {}}
    return {200: {"model": list[row], "content": files}}  # type: ignore[valid-type]


def _as_json(names: Sequence[str], chunks: Iterable[list[Row]]) -> Iterator[bytes]:
    separator = b"["
    for chunk in chunks:
        yield separator + to_json([dict(zip(names, row, strict=True)) for row in chunk])[1:-1]
        separator = b","
    yield b"[]" if separator == b"[" else b"]"


def _as_csv(names: Sequence[str], chunks: Iterable[list[Row]]) -> Iterator[str]:
    yield _csv_lines([names])
    for chunk in chunks:
        rows = [list(row) for row in chunk]
        # Only a column of text can hold what a spreadsheet would run.
        for column in (n for n, cell in enumerate(chunk[0]) if not isinstance(cell, int | float)):
            for row in rows:
                row[column] = inert(row[column])
        yield _csv_lines(rows)


def _csv_lines(rows: Iterable[Row]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()
