"""Tables over HTTP: a flat JSON array of rows, or CSV."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

from fastapi import Query, Response
from pydantic import BaseModel
from pydantic_core import to_json

Format = Annotated[
    Literal["json", "csv"], Query(description="A flat JSON array of rows, or CSV with a header.")
]


def table(columns: Mapping[str, Sequence[Any]], format: Format) -> Response:
    """Render equally long columns of plain Python values. None is null, or an empty CSV cell."""
    rows = zip(*columns.values(), strict=True)
    if format == "json":
        records = [dict(zip(columns, row, strict=True)) for row in rows]
        return Response(to_json(records, inf_nan_mode="null"), media_type="application/json")
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(rows)
    return Response(text.getvalue(), media_type="text/csv")


def table_of(row: type[BaseModel]) -> dict[int | str, dict[str, Any]]:
    """The OpenAPI `responses` of a route that answers with `table`."""
    csv_content = {"text/csv": {"schema": {"type": "string"}}}
    return {200: {"model": list[row], "content": csv_content}}  # type: ignore[valid-type]
