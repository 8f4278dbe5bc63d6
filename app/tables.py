"""Tables over HTTP: a flat JSON array of rows, or CSV."""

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

from app.times import format_times

CELLS_PER_CHUNK = 100_000

Row = Sequence[Any]
Format = Annotated[
    Literal["json", "csv"], Query(description="A flat JSON array of rows, or CSV with a header.")
]


def table(names: Sequence[str], rows: Iterable[Row], format: Format) -> Response:
    """Rows of plain Python values, sent in chunks. None is null, or an empty CSV cell."""
    remaining, size = iter(rows), max(CELLS_PER_CHUNK // len(names), 1)
    chunks = iter(lambda: list(islice(remaining, size)), [])
    if format == "json":
        return StreamingResponse(_as_json(names, chunks), media_type="application/json")
    return StreamingResponse(_as_csv(names, chunks), media_type="text/csv")


def series_table(series: pd.Series, format: Format) -> Response:
    rows = zip(format_times(series.index), nullable(series.to_numpy()), strict=True)
    return table(("time", "value"), rows, format)


def nullable(values: np.ndarray) -> list[Any]:
    """As lists, with None for what is not finite."""
    return np.where(np.isfinite(values), values, np.array(None)).tolist()


def table_of(row: type[BaseModel]) -> dict[int | str, dict[str, Any]]:
    """The OpenAPI `responses` of a route that answers with `table`."""
    csv_content = {"text/csv": {"schema": {"type": "string"}}}
    return {200: {"model": list[row], "content": csv_content}}  # type: ignore[valid-type]


def _as_json(names: Sequence[str], chunks: Iterable[list[Row]]) -> Iterator[bytes]:
    separator = b"["
    for chunk in chunks:
        yield separator + to_json([dict(zip(names, row, strict=True)) for row in chunk])[1:-1]
        separator = b","
    yield b"[]" if separator == b"[" else b"]"


def _as_csv(names: Sequence[str], chunks: Iterable[list[Row]]) -> Iterator[str]:
    yield _csv_lines([names])
    yield from map(_csv_lines, chunks)


def _csv_lines(rows: Iterable[Row]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()
