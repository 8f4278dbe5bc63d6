"""The two bodies of `POST /series`. FastAPI parses and documents only one type for each route."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import pandas as pd
from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError
from starlette.datastructures import UploadFile

from app.http.problems import MAX_FAULTS, Problem
from app.series.schemas import SeriesBody, SeriesForm
from volt_core.data.times import format_times
from volt_core.reading.files import file_stem
from volt_core.reading.json_shape import check_json

T = TypeVar("T")

MAX_FIELDS = 1000


async def receive_upload(request: Request) -> tuple[SeriesBody | SeriesForm, str]:
    """The checked body, and the file's name without its extension if there is one."""
    if media_type(request) == "application/json":
        body = await request.body()
        return await run_in_threadpool(checked, _parse_json, body), ""
    if media_type(request) != "multipart/form-data":
        raise Problem(
            415,
            "Send a file as multipart/form-data (curl -F file=@prices.csv -F kind=stock), "
            "or JSON with the header Content-Type: application/json.",
        )
    fields, stem = await receive_form(request)
    return checked(SeriesForm.model_validate, fields), stem


def media_type(request: Request) -> str:
    return request.headers.get("content-type", "").partition(";")[0].strip().lower()


async def receive_form(request: Request) -> tuple[dict[str, Any], str]:
    """The fields, with the bytes of `file`, and that file's name without its extension."""
    async with request.form(max_files=1, max_fields=40) as form:
        # Browsers send the inputs that were left blank.
        fields: dict[str, Any] = {name: value for name, value in form.items() if value != ""}
        stem = ""
        if isinstance(file := fields.get("file"), UploadFile):
            fields["file"], stem = await file.read(), file_stem(file.filename or "")
    return fields, stem


def _parse_json(body: bytes) -> SeriesBody:
    # Each unknown field would become an error of its own.
    check_json(body, max_fields=MAX_FIELDS)
    return SeriesBody.model_validate_json(body)


def checked(validate: Callable[[Any], T], body: Any) -> T:
    try:
        return validate(body)
    except ValidationError as error:
        faults = [fault | {"loc": ("body", *fault["loc"])} for fault in error.errors()[:MAX_FAULTS]]
        for fault in faults:
            if fault["type"] == "missing" and fault["loc"] == ("body", "kind"):
                fault["msg"] += (
                    ". Use stock or fx for prices, wind for wind speeds, power or generic"
                )
        raise RequestValidationError(faults) from None


def describe_bodies() -> dict[str, Any]:
    """The route's OpenAPI request body, with examples long enough to forecast."""
    days = format_times(pd.bdate_range("2024-01-02", periods=120))
    prices = [round(100 + 4 * math.sin(n / 9) + math.sin(n * n), 2) for n in range(len(days))]
    lines = "".join(f"{day},{price}\n" for day, price in zip(days, prices, strict=True))
    identity = {"id": "EXAMPLE", "kind": "stock"}
    return {
        "required": True,
        "content": {
            "application/json": {
                "schema": SeriesBody.model_json_schema(),
                "example": identity | {"timestamps": days, "values": prices},
            },
            "multipart/form-data": {
                "schema": SeriesForm.model_json_schema(),
                "example": identity | {"file": f"date,close\n{lines}", "column": "close"},
            },
        },
    }
