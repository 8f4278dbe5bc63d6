"""The router of every domain. Its routes do what must come before or after their dependencies."""

from collections.abc import Callable, Coroutine
from functools import cached_property, partial, wraps
from inspect import signature
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.openapi.utils import get_openapi
from fastapi.routing import APIRoute

from app.http.dependencies import Snapshot, Transaction
from app.http.limits import lanes
from app.http.limits.bodies import BODY_METHODS
from app.http.problems import Problem


class Route(APIRoute):
    def __init__(self, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
        for name, parameter in signature(endpoint).parameters.items():
            if parameter.annotation in (Snapshot, Transaction):
                endpoint = _committing(endpoint, name)
        super().__init__(path, endpoint, **options)

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def guarded(request: Request) -> Response:
            self._refuse_repeated_parameters(request)
            if request.method not in BODY_METHODS or lanes.UPLOADS in self.dependencies:
                return await handle(request)
            # FastAPI parses a JSON body before any dependency runs, which is too late to wait.
            async with lanes.SUBMISSIONS.place(request):
                return await handle(request)

        return guarded

    def _refuse_repeated_parameters(self, request: Request) -> None:
        """FastAPI would keep the last value, and answer a question that was not meant."""
        query = request.query_params
        for name in query:
            if len(set(query.getlist(name))) > 1 and name in self._single_valued:
                raise Problem(
                    422, f"{name} takes one value here, but has several. Ask for each in turn."
                )

    @cached_property
    def _single_valued(self) -> set[str]:
        (operations,) = get_openapi(title="Volt", version="1", routes=[self])["paths"].values()
        return {
            parameter["name"]
            for operation in operations.values()
            for parameter in operation.get("parameters", ())
            if parameter["in"] == "query" and parameter["schema"].get("type") != "array"
        }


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
