"""Every error leaves the service as an RFC 9457 problem document."""

import logging
import time
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

import psycopg
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from psycopg.errors import DiskFull, UndefinedColumn, UndefinedTable
from pydantic import BaseModel, Field
from sqlalchemy import exc
from starlette.exceptions import HTTPException

from volt_core.errors import VoltError

MEDIA_TYPE = "application/problem+json"
MAX_DETAIL = 2000
MAX_FAULTS = 10
NO_ROOM = "Postgres's disk was too full for a request. Delete what is not needed, or add space."

log = logging.getLogger(__name__)


class Problem(Exception):
    """A refusal. `detail` is for the user: it names the cause and the mend."""

    def __init__(self, status: int, detail: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(detail)
        self.status = status
        self.detail = detail
        self.headers = headers

    def response(self) -> Response:
        return _respond(self.status, self.detail, headers=self.headers)


def database_down() -> Problem:
    detail = "The Postgres database is down or too busy. Try again shortly, and see /readyz."
    return Problem(503, detail, {"Retry-After": "5"})


def disk_full(detail: str) -> Problem:
    return Problem(507, detail, {"Retry-After": "10"})


def not_migrated() -> Problem:
    return Problem(503, "The database lacks tables that this version needs. Run `volt migrate`.")


class Fault(BaseModel):
    field: str = Field(description="The parameter, or the dotted path into the body.")
    detail: str


class ProblemDocument(BaseModel):
    """An error, as RFC 9457 defines it."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str = Field(description="The cause, and how to mend it.")
    errors: list[Fault] | None = Field(default=None, description="The first invalid fields.")


# The `responses` of the whole application. It also replaces FastAPI's own 422 schema.
RESPONSES: dict[int | str, dict[str, Any]] = {
    status: {
        "description": description,
        "content": {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/ProblemDocument"}}},
    }
    for status, description in {
        "4XX": "The request was refused. `detail` names the cause and the mend.",
        "5XX": "The service failed (500), a server is down (503), or the disk is full (507).",
    }.items()
}


def schemas() -> dict[str, Any]:
    """The components that RESPONSES refers to. FastAPI would list them as application/json."""
    schema = ProblemDocument.model_json_schema(ref_template="#/components/schemas/{model}")
    return {**schema.pop("$defs"), "ProblemDocument": schema}


def install_handlers(app: FastAPI) -> None:
    app.exception_handler(Problem)(_refused)
    app.exception_handler(VoltError)(_unusable)
    app.exception_handler(RequestValidationError)(_invalid)
    app.exception_handler(HTTPException)(_http_error)
    for error in (exc.OperationalError, exc.TimeoutError, psycopg.OperationalError):
        app.exception_handler(error)(_database_down)
    app.exception_handler(exc.ProgrammingError)(_not_migrated)
    # Starlette re-raises after this one has answered, so `RequestLog` still logs the traceback.
    app.exception_handler(Exception)(_crashed)


def _respond(
    status: int,
    detail: str,
    errors: list[Fault] | None = None,
    headers: Mapping[str, str] | None = None,
) -> Response:
    document = ProblemDocument(
        title=HTTPStatus(status).phrase, status=status, detail=_printable(detail), errors=errors
    )
    return Response(document.model_dump_json(exclude_none=True), status, headers, MEDIA_TYPE)


def _printable(text: str) -> str:
    """Messages quote the user's input, which may hold lone surrogates or be huge."""
    if len(text) > MAX_DETAIL:
        whole_sentences = text[: MAX_DETAIL - 1].rpartition(". ")[0]
        text = f"{whole_sentences}. …" if whole_sentences else f"{text[: MAX_DETAIL - 1]}…"
    return text.encode(errors="backslashreplace").decode()


async def _refused(request: Request, error: Problem) -> Response:
    return error.response()


async def _unusable(request: Request, error: VoltError) -> Response:
    return _respond(422, str(error))


async def _invalid(request: Request, error: RequestValidationError) -> Response:
    faults = [_fault(item) for item in error.errors()[:MAX_FAULTS]]
    return _respond(422, "; ".join(f"{fault.field}: {fault.detail}" for fault in faults), faults)


def _fault(item: Mapping[str, Any]) -> Fault:
    source, *path = item["loc"]
    detail = item["msg"].removeprefix("Value error, ")
    if item["type"] == "json_invalid":
        path, detail = [], f"Not valid JSON: {item['ctx']['error']}"
    elif item["type"] == "extra_forbidden":
        detail = "Unknown field. Remove it or check its spelling against /docs"
    elif item["type"] == "union_tag_invalid":
        detail = "Unknown name {tag!r}. Use one of {expected_tags}".format_map(item["ctx"])
    elif item["type"] == "union_tag_not_found":
        detail = "Add the field {discriminator}".format_map(item["ctx"])
    elif item["type"] == "finite_number":
        detail = "NaN and infinity are not allowed. Send a finite number, or null for none"
    elif isinstance(item.get("input"), bytes) and not path:
        detail = "Send JSON, with the header Content-Type: application/json"
    return Fault(field=_printable(".".join(map(str, path)) or source), detail=_printable(detail))


async def _http_error(request: Request, error: HTTPException) -> Response:
    detail = {
        400: f"{error.detail.rstrip('.')}. Send UTF-8 JSON, or a well-formed multipart form.",
        404: f"There is no route {request.url.path}. The routes are listed at /docs.",
        405: f"{request.url.path} does not accept {request.method}. See /docs for what it does.",
    }.get(error.status_code, error.detail)
    return _respond(error.status_code, detail, headers=error.headers)


async def _database_down(request: Request, error: Exception) -> Response:
    log.warning("Postgres is unavailable: %s", error)
    if isinstance(getattr(error, "orig", error), DiskFull):
        request.app.state.disk_full_at = time.monotonic()
        return disk_full(NO_ROOM).response()
    return database_down().response()


async def _not_migrated(request: Request, error: exc.ProgrammingError) -> Response:
    if not isinstance(error.orig, UndefinedTable | UndefinedColumn):
        raise error
    log.warning("The schema is behind: %s", error.orig)
    return not_migrated().response()


async def _crashed(request: Request, error: Exception) -> Response:
    return _respond(500, "Volt failed on this request. The server's log has the cause.")
