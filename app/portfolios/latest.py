"""The risk routes under /portfolios/{id}/latest, which follow it from forecast to forecast."""

from collections.abc import Callable
from inspect import signature

from fastapi import Request, Response
from fastapi.routing import APIRoute

from app.forecasts.risk import routes as risk
from app.forecasts.risk.questions import Question
from app.http.dependencies import Snapshot
from app.http.limits.lanes import RISK
from app.http.problems import Problem
from app.http.routing import Router
from app.portfolios.store import find_portfolio, latest_entry
from app.series.schemas import SeriesId

router = Router(
    prefix="/portfolios/{portfolio_id}/latest", tags=["portfolios"], dependencies=[RISK]
)


def _follow(route: APIRoute) -> None:
    ask: Callable[..., Response] = getattr(risk, route.name)
    resource = route.path.removeprefix(risk.router.prefix)

    def get_latest(
        session: Snapshot, request: Request, portfolio_id: SeriesId, question: Question
    ) -> Response:
        entry = latest_entry(session, find_portfolio(session, portfolio_id))
        if entry is None:
            raise Problem(
                404,
                f"Portfolio {portfolio_id!r} has no finished forecast. Request one with "
                "portfolio_id in POST /forecasts.",
            )
        response = ask(session, request, entry.forecast_id, question)
        location = f"/forecasts/{entry.forecast_id}{resource}?{request.url.query}"
        response.headers["Content-Location"] = location.removesuffix("?")
        return response

    get_latest.__annotations__["question"] = signature(ask).parameters["question"].annotation
    path = resource.replace("quantiles", "bands")
    router.get(
        path,
        name="get_portfolio" + path.replace("/", "_").replace("-", "_"),
        description=f"{route.description} From the forecast that `Content-Location` names.",
        responses=route.responses,
    )(get_latest)


for _route in risk.router.routes:
    assert isinstance(_route, APIRoute)
    _follow(_route)
