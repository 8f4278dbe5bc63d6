"""Every route that reads a forecast, again under /series/{id}/forecasts/latest."""

from inspect import Parameter, signature, unwrap
from typing import Annotated, Any, get_args
from urllib.parse import urlencode
from uuid import UUID

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, Field, create_model

from app.forecasts.risk.questions import Question
from app.forecasts.store import find_forecast, latest_member
from app.http.routing import Route, Router
from app.series.schemas import SeriesId
from app.series.store import find_series

BY_ID, LATEST = "/forecasts/{forecast_id}", "/series/{series_id}/forecasts/latest"
NOTE = "From the series' succeeded forecast with the newest origin, which `Content-Location` names."


class Narrowing(BaseModel):
    model: str | None = Field(
        None, pattern=r"^\w{1,64}$", description="Only forecasts by the model of this name."
    )
    schedule_id: UUID | None = Field(None, description="Only forecasts that this schedule made.")


def latest_router(*routers: APIRouter) -> APIRouter:
    """A twin of each of their routes that reads a forecast by its id."""
    twins = Router(tags=["latest"])
    for route in (route for router in routers for route in router.routes):
        if isinstance(route, Route) and route.path.startswith(BY_ID) and route.methods == {"GET"}:
            twins.get(
                LATEST + route.path.removeprefix(BY_ID),
                name=route.name.replace("get_", "get_latest_", 1),
                description=f"{route.description}\n\n{NOTE}",
                dependencies=route.dependencies,
                responses=route.responses,
                response_class=route.response_class,  # type: ignore[arg-type]
            )(_following(route))
    return twins


def _following(route: Route) -> Any:
    """The route's endpoint, made to find its forecast in the session that reads it."""
    read = unwrap(route.endpoint)
    own = signature(read).parameters

    def endpoint(request: Request, response: Response, series_id: str, **given: Any) -> Any:
        session, question = given["session"], given.get("question")
        narrowing = {
            name: getattr(question, name) if question else given.pop(name)
            for name in Narrowing.model_fields
        }
        member = latest_member(session, find_series(session, series_id), **narrowing)
        chosen = {}
        if find_forecast(session, member.forecast_id).joint and _takes_one(own, question):
            chosen = {"series_id": series_id}
        if question and chosen:
            question.series_id = series_id
        request.scope["resolved"] = member.forecast_id
        known = {"request": request, "forecast_id": member.forecast_id} | chosen
        answer = read(**given, **{name: known[name] for name in known.keys() & own.keys()})

        query = [*chosen.items()] + [
            (name, value)
            for name, value in request.query_params.multi_items()
            if name in route.taken and name not in chosen and (name, value) != ("format", "json")
        ]
        location = f"{route.path.format(forecast_id=member.forecast_id)}?{urlencode(query)}"
        headers = (answer if isinstance(answer, Response) else response).headers
        headers["Content-Location"] = location.removesuffix("?")
        return answer

    parameters = {name: (each.annotation, each.default) for name, each in own.items()}
    del parameters["forecast_id"]
    required: dict[str, Any] = {"request": Request, "response": Response, "series_id": SeriesId}
    if "question" in own:
        # FastAPI reads a model from the query only if it is the whole query.
        asked = get_args(own["question"].annotation)[0]
        narrowed = create_model(f"Latest{asked.__name__}", __base__=(asked, Narrowing))
        required["question"] = Annotated[narrowed, Query()]
    else:
        for name, field in Narrowing.model_fields.items():
            query = Query(description=field.description)
            parameters[name] = (Annotated[field.annotation, *field.metadata, query], None)
    parameters |= {name: (kind, Parameter.empty) for name, kind in required.items()}
    endpoint.__signature__ = signature(read).replace(  # type: ignore[attr-defined]
        parameters=[
            Parameter(name, Parameter.KEYWORD_ONLY, annotation=kind, default=default)
            for name, (kind, default) in parameters.items()
        ]
    )
    return endpoint


def _takes_one(parameters: Any, question: Question | None) -> bool:
    """Whether the answer is about the URL's series alone, and not all of a joint forecast's."""
    if question is None:
        return "series_id" in parameters
    held = question.units or question.shares or question.portfolio or question.portfolio_id
    return not (held or question.series_id or getattr(question, "every_site", False))
