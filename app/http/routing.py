"""The router of every domain. Its routes do what must come before or after their dependencies."""

from collections.abc import Callable, Coroutine
from copy import copy
from functools import cached_property, partial, wraps
from inspect import signature, unwrap
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.openapi.utils import get_openapi
from fastapi.routing import APIRoute

from app.http.dependencies import Snapshot, Transaction
from app.http.limits import lanes
from app.http.limits.bodies import BODY_METHODS
from app.http.lists import AS_CSV, LIST_FORMAT, in_format, listed_model
from app.http.queries import check_query, query_parameters

_SHARED = ("tags", "description", "dependencies", "responses")


class Route(APIRoute):
    def __init__(self, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
        for name, parameter in signature(endpoint).parameters.items():
            if parameter.annotation in (Snapshot, Transaction):
                endpoint = _committing(endpoint, name)
        self._listed = listed_model(signature(endpoint).return_annotation)
        if self._listed and "GET" in (options.get("methods") or ()):
            options["dependencies"] = [*(options.get("dependencies") or ()), LIST_FORMAT]
            options["responses"] = AS_CSV | (options.get("responses") or {})
        super().__init__(path, endpoint, **options)

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def guarded(request: Request) -> Response:
            if request.scope["query_string"]:
                await check_query(request, self.taken)
            if self._listed and request.method == "GET":
                return in_format(request, await handle(request), self._listed)
            if request.method not in BODY_METHODS or lanes.UPLOADS in self.dependencies:
                return await handle(request)
            # FastAPI parses a JSON body before any dependency runs, which is too late to wait.
            async with lanes.SUBMISSIONS.place(request):
                return await handle(request)

        return guarded

    @cached_property
    def taken(self) -> dict[str, dict[str, Any]]:
        """The schema of each of its query parameters."""
        shown = copy(self)
        shown.include_in_schema = True
        return query_parameters(get_openapi(title="Volt", version="1", routes=[shown])["paths"])


def _committing(endpoint: Callable[..., Any], name: str) -> Callable[..., Any]:
    """End the route's session in the route's own thread, before anything is sent.

    A dependency with `yield` would hold the connection while it waits for another thread, and
    under a crowd all of those are waiting for a connection.
    """

    @wraps(endpoint)
    def run(**arguments: Any) -> Any:
        with arguments[name] as session:
            answer = endpoint(**arguments)
            # Even after reading, since a rollback makes psycopg forget its prepared statements.
            session.commit()
        return answer

    return run


Router = partial(APIRouter, route_class=Route)


def respelt(routers: list[APIRouter]) -> APIRouter:
    """Each of their routes that ends in `value-at-risk` or `value_at_risk`, spelt the other way."""
    usual, other = "value-at-risk", "value_at_risk"
    twins = Router()
    for route in (route for router in routers for route in router.routes):
        if isinstance(route, Route) and route.path.endswith((usual, other)):
            spelling = usual if route.path.endswith(other) else other
            twins.get(
                route.path[: -len(spelling)] + spelling,
                name=f"{route.name}_respelt",
                include_in_schema=spelling == usual,
                **{name: getattr(route, name) for name in _SHARED},
            )(unwrap(route.endpoint))
    return twins
