"""Tables over HTTP: a flat JSON array of rows, CSV or Parquet."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from fastapi import Depends, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel
from pydantic_core import to_json

from app.http.downloads import NOT_MODIFIED, conditional, disposition
from app.http.parquet import as_parquet, from_block, from_rows
from app.http.problems import Problem
from app.http.ranges import FROM, TO, TimeRange
from app.http.spreadsheets import csv_lines
from app.http.views import AskedView, Units, View
from app.http.views import Row as Row
from volt_core.data.times import format_times

CELLS_PER_CHUNK = 100_000
PARQUET = "application/vnd.apache.parquet"

# The leading cells of some rows, and the (rows, columns) floats that complete them.
Block = tuple[Sequence[Row], np.ndarray]
Format = Annotated[
    Literal["json", "csv", "parquet"],
    Query(description="A flat JSON array of rows, CSV with a header, or a Parquet file."),
]


@dataclass(frozen=True)
class TableReply:
    """A table as it was asked for. `state` is as in `app.http.downloads.conditional`."""

    request: Request
    format: Format
    range: TimeRange
    view: View = field(default_factory=View)
    step: int | None = None

    def of(self, units: Units) -> Self:
        """For a table of these series' values. No other table takes a unit."""
        return replace(self, view=self.view.of(units))

    def rows(
        self, read: Callable[[], tuple[Sequence[str], Iterable[Row]]], state: Any = None
    ) -> Response:
        """Those of `read`'s rows that were asked for. It is not called for a 304."""

        def respond() -> Response:
            names, rows = read()
            if not self.range.is_everything:
                holds, column = self.range.matcher(), names.index("time")
                rows = (row for row in rows if holds(row[column]))
            if self.step is not None:
                at = names.index("step")
                rows = (row for row in rows if row[at] == self.step)
            return self.table(names, rows)

        return self.send(respond, state)

    def table(self, names: Sequence[str], rows: Iterable[Row]) -> Response:
        """In the format, unit and zone asked for. Parquet holds instants, which have no zone."""
        rows = self.view.converted(names, rows)
        if self.format != "parquet" and names[0] == "time":
            rows = self.view.localised(rows)
        return table(names, rows, self.format)

    def send(self, respond: Callable[[], Response], state: Any = None) -> Response:
        """For a table that applies the format and the range itself."""
        if self.view.unit and self.view.factors is None:
            raise Problem(422, "This table cannot be converted to a unit. Leave unit out.")
        response = conditional(self.request, (state, self.view.factors), respond)
        if self.format != "json" and response.status_code == 200:
            path = f"{self.request.scope['path']}.{self.format}"
            response.headers["Content-Disposition"] = disposition("attachment", path)
        return response


async def _plain_reply(request: Request, format: Format = "json") -> TableReply:
    return TableReply(request, format, TimeRange())


async def _timed_reply(
    request: Request,
    view: AskedView,
    format: Format = "json",
    start: Annotated[str | None, Query(alias="from", description=FROM)] = None,
    end: Annotated[str | None, Query(alias="to", description=TO)] = None,
) -> TableReply:
    return TableReply(request, format, TimeRange.parse(start, end, view.zone), view)


# The parameters of a table without a `time` column, and of one with it.
PlainTable = Annotated[TableReply, Depends(_plain_reply)]
TimedTable = Annotated[TableReply, Depends(_timed_reply)]


async def _stepped_reply(
    reply: TimedTable, step: Annotated[int | None, Query(description="Only this step.")] = None
) -> TableReply:
    return replace(reply, step=step)


# Of a table that also has a `step` column.
SteppedTable = Annotated[TableReply, Depends(_stepped_reply)]


def table(names: Sequence[str], rows: Iterable[Row], format: Format) -> Response:
    """Rows of plain Python values, sent in chunks. None is null, or an empty CSV cell."""
    remaining, size = iter(rows), max(CELLS_PER_CHUNK // len(names), 1)
    chunks = iter(lambda: list(islice(remaining, size)), [])
    first = next(chunks, [])
    pieces, media_type = _encode(names, chain([first] if first else [], chunks), format)
    # A stream goes to a thread and back for each piece, which would dominate a short table.
    if len(first) < size:
        return Response(b"".join(pieces), media_type=media_type)
    return StreamingResponse(pieces, media_type=media_type)


def _encode(
    names: Sequence[str], chunks: Iterable[list[Row]], format: Format
) -> tuple[Iterator[bytes], str]:
    if format == "json":
        return _as_json(names, chunks), "application/json"
    if format == "csv":
        return (csv_lines(chunk).encode() for chunk in chain([[names]], chunks)), "text/csv"
    return as_parquet(names, from_rows(names, chunks)), PARQUET


def wide_table(names: Sequence[str], blocks: Iterable[Block], format: Format) -> Response:
    """As `table`, but Parquet takes the floats with no Python loop over them."""
    if format == "parquet":
        groups = (from_block(names, *block) for block in blocks)
        return StreamingResponse(as_parquet(names, groups), media_type=PARQUET)
    rows = ((*key, *row.tolist()) for block in blocks for key, row in zip(*block, strict=True))
    return table(names, rows, format)


def series_table(series: pd.Series | pd.DataFrame) -> tuple[list[str], Iterator[Row]]:
    """The rows are made as they are sent, since they take ten times the series' memory."""
    fractions = bool(series.index.microsecond.any())
    starts = range(0, len(series), CELLS_PER_CHUNK)
    parts = (series.iloc[start : start + CELLS_PER_CHUNK] for start in starts)
    names = list(series.columns) if series.ndim > 1 else ["value"]
    return ["time", *names], chain.from_iterable(
        zip(
            format_times(part.index, fractions),
            *nullable(np.atleast_2d(part.to_numpy().T)),
            strict=True,
        )
        for part in parts
    )


def nullable(values: np.ndarray) -> list[Any]:
    """As lists, with None for what is not finite."""
    return np.where(np.isfinite(values), values, np.array(None)).tolist()


def table_of(row: type[BaseModel]) -> dict[int | str, dict[str, Any]]:
    """The OpenAPI `responses` of a route that answers with a table."""
    files = {"text/csv": {"schema": {"type": "string"}}, PARQUET: {}}
    return {200: {"model": list[row], "content": files}, **NOT_MODIFIED}  # type: ignore[valid-type]


def _as_json(names: Sequence[str], chunks: Iterable[list[Row]]) -> Iterator[bytes]:
    separator = b"["
    for chunk in chunks:
        yield separator + to_json([dict(zip(names, row, strict=True)) for row in chunk])[1:-1]
        separator = b","
    yield b"[]" if separator == b"[" else b"]"
