"""A query parameter that means something in Volt is honoured or refused, never ignored."""

from typing import Any
from urllib.parse import urlencode

from fastapi import Request
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import QueryParams

from app.http.problems import Problem

_SYNONYMS = {"series": "series_id", "series_id": "series"}
# What a forecast was asked for with is easily taken for a filter of its tables.
_REQUEST = "ForecastRequest"


def query_parameters(paths: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """The schema of each query parameter in an OpenAPI document's `paths`, by name."""
    return {
        parameter["name"]: parameter["schema"]
        for operations in paths.values()
        for operation in operations.values()
        for parameter in operation.get("parameters", ())
        if parameter["in"] == "query"
    }


async def check_query(request: Request, taken: dict[str, dict[str, Any]]) -> None:
    """Give synonyms the route's own name, and refuse what it would ignore."""
    pairs = [
        (_SYNONYMS[name] if name not in taken and _SYNONYMS.get(name) in taken else name, value)
        for name, value in QueryParams(request.scope["query_string"]).multi_items()
    ]
    request.scope["query_string"] = urlencode(pairs).encode()
    seen: dict[str, str] = {}
    is_table = "parquet" in taken.get("format", {}).get("enum", ())
    for name, value in pairs:
        if name not in taken:
            # Grafana can send its range with every panel, and a table without times is all in it.
            if is_table and name in ("from", "to"):
                continue
            if not _holds_anyway(request, name, value) and name in await _meaningful(request):
                instead = f"It takes {', '.join(taken)}." if taken else "It takes no parameters."
                raise Problem(422, f"This route does not take {name} in its query. {instead}")
        # FastAPI would keep the last value, and answer a question that was not meant.
        elif seen.setdefault(name, value) != value and taken[name].get("type") != "array":
            raise Problem(
                422, f"{name} takes one value here, but has several. Ask for each in turn."
            )


def _holds_anyway(request: Request, name: str, value: str) -> bool:
    if name in _SYNONYMS:
        return value == request.path_params.get("series_id")
    return (name, value) == ("format", "json") and not request.url.path.endswith((".svg", ".png"))


async def _meaningful(request: Request) -> set[str]:
    """Any other name, such as a cache-buster's, is let through."""
    state = request.app.state
    if not hasattr(state, "query_names"):
        document = await run_in_threadpool(request.app.openapi)
        fields = document["components"]["schemas"].get(_REQUEST, {}).get("properties", ())
        state.query_names = {*query_parameters(document["paths"]), *fields, *_SYNONYMS}
    names: set[str] = state.query_names
    return names
