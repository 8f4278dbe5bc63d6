"""Any list of records as CSV, with a column for each field."""

import json
from typing import Annotated, Any, Literal, get_args, get_origin

from fastapi import Depends, Query, Request, Response
from pydantic import BaseModel

from app.http.downloads import disposition
from app.http.spreadsheets import csv_lines

_DESCRIPTION = "A JSON array, or CSV in which a nested field is JSON text."


async def _format(
    format: Annotated[Literal["json", "csv"], Query(description=_DESCRIPTION)] = "json",
) -> None:
    """Declares and checks the parameter that `in_format` reads."""


LIST_FORMAT = Depends(_format)
AS_CSV = {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}}


def listed_model(returned: Any) -> type[BaseModel] | None:
    """The record of a route that is annotated to return a list of them."""
    item = get_args(returned)[0] if get_origin(returned) is list else None
    return item if isinstance(item, type) and issubclass(item, BaseModel) else None


def in_format(request: Request, response: Response, model: type[BaseModel]) -> Response:
    if request.query_params.get("format") != "csv" or response.status_code != 200:
        return response
    records = json.loads(bytes(response.body))
    names = list(dict.fromkeys(name for each in records or [model.model_fields] for name in each))
    rows = ([_cell(record.get(name)) for name in names] for record in records)
    headers = {k: v for k, v in response.headers.items() if not k.startswith("content-")}
    headers["Content-Disposition"] = disposition("attachment", f"{request.scope['path']}.csv")
    return Response(csv_lines([names, *rows]), headers=headers, media_type="text/csv")


def _cell(value: Any) -> Any:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, dict | list) else value
