"""The routes that read a forecast, again under the `latest` of a series or a portfolio."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from inspect import Parameter, signature, unwrap
from typing import Annotated, Any, get_args
from urllib.parse import urlencode
from uuid import UUID

from fastapi import APIRouter, Query, Request, Response
from pydantic import AfterValidator, BaseModel, Field, create_model
from sqlalchemy.orm import Session

from app.forecasts.risk.questions import Question
from app.forecasts.store import find_forecast, latest_member
from app.http.routing import Route, Router
from app.series.schemas import SeriesId
from app.series.store import find_series

BY_ID = "/forecasts/{forecast_id}"


def _check_model_name(text: str | None) -> str | None:
    if text is not None and not re.fullmatch(r"\w{1,64}", text):
        raise ValueError(
            "Send a model's name without its options, such as magpie. To follow one set of "
            "options, schedule it and send schedule_id"
        )
    return text


class Narrowing(BaseModel):
    model: Annotated[str | None, AfterValidator(_check_model_name)] = Field(
        None, description="Only forecasts by the model of this name, whatever its options."
    )
    schedule_id: UUID | None = Field(None, description="Only forecasts that this schedule made.")


@dataclass(frozen=True)
class Subject:
    """What has a latest forecast. `prefix` names one with the parameter `{<noun>_id}`."""

    noun: str
    prefix: str
    # Takes a session, that id and the fields of `Narrowing`. Gives the forecast's id, or a 404.
    find: Callable[..., UUID]
    tag: str
    # The resources that go by another name under `prefix`.
    renamed: Mapping[str, str] = field(default_factory=dict)


def _find_for_series(session: Session, series_id: str, **narrowing: Any) -> UUID:
    return latest_member(session, find_series(session, series_id), **narrowing).forecast_id


SERIES = Subject("series", "/series/{series_id}/forecasts/latest", _find_for_series, "latest")


def latest_router(*routers: APIRouter, subject: Subject = SERIES) -> APIRouter:
    """A twin of each of their routes that reads a forecast by its id."""
    twins = Router(tags=[subject.tag])
    for route in (route for router in routers for route in router.routes):
        if isinstance(route, Route) and route.path.startswith(BY_ID) and route.methods == {"GET"}:
            resource = route.path.removeprefix(BY_ID)
            twins.get(
                subject.prefix + subject.renamed.get(resource, resource),
                name=route.name.replace("get_", f"get_{subject.tag}_", 1),
                description=f"{route.description}\n\nFrom the succeeded forecast of the "
                f"{subject.noun} with the newest origin, which `Content-Location` names.",
                dependencies=route.dependencies,
                responses=route.responses,
                response_class=route.response_class,  # type: ignore[arg-type]
            )(_following(route, subject))
    return twins


def _following(route: Route, subject: Subject) -> Any:
    """The route's endpoint, made to find its forecast in the session that reads it."""
    read = unwrap(route.endpoint)
    own, key = signature(read).parameters, f"{subject.noun}_id"

    def endpoint(request: Request, response: Response, **given: Any) -> Any:
        session, question, subject_id = given["session"], given.get("question"), given.pop(key)
        narrowing = {
            name: getattr(question, name) if question else given.pop(name)
            for name in Narrowing.model_fields
        }
        forecast_id, chosen = subject.find(session, subject_id, **narrowing), {}
        about_one = subject is SERIES and _takes_one(own, question)
        if about_one and find_forecast(session, forecast_id).joint:
            chosen = {"series_id": subject_id}
        if question and chosen:
            question.series_id = subject_id
        request.scope["resolved"] = forecast_id
        known = {"request": request, "forecast_id": forecast_id} | chosen
        answer = read(**given, **{name: known[name] for name in known.keys() & own.keys()})

        query = [*chosen.items()] + [
            (name, value)
            for name, value in request.query_params.multi_items()
            if name in route.taken and name not in chosen and (name, value) != ("format", "json")
        ]
        location = f"{route.path.format(forecast_id=forecast_id)}?{urlencode(query)}"
        headers = (answer if isinstance(answer, Response) else response).headers
        headers["Content-Location"] = location.removesuffix("?")
        return answer

    parameters = {name: (each.annotation, each.default) for name, each in own.items()}
    del parameters["forecast_id"]
    required: dict[str, Any] = {"request": Request, "response": Response, key: SeriesId}
    if "question" in own:
        # FastAPI reads a model from the query only if it is the whole query.
        asked = get_args(own["question"].annotation)[0]
        narrowed = create_model(f"Latest{asked.__name__}", __base__=(asked, Narrowing))
        required["question"] = Annotated[narrowed, Query()]
    else:
        for name, each in Narrowing.model_fields.items():
            query = Query(description=each.description)
            parameters[name] = (Annotated[each.annotation, *each.metadata, query], None)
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
