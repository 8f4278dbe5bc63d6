"""The risk routes under /portfolios/{id}/latest, which follow it from forecast to forecast."""

from uuid import UUID

from sqlalchemy.orm import Session

from app.forecasts.latest import Subject, latest_router
from app.forecasts.models import Forecast
from app.forecasts.risk import routes as risk
from app.http.problems import Problem
from app.portfolios.store import find_portfolio, latest_entry


def _find(session: Session, portfolio_id: str, model: str | None, schedule_id: UUID | None) -> UUID:
    wanted = {}
    if model is not None:
        wanted[f" by the model {model!r}"] = Forecast.model["name"].astext == model
    if schedule_id is not None:
        wanted[f" from schedule {schedule_id}"] = Forecast.schedule_id == schedule_id
    entry = latest_entry(session, find_portfolio(session, portfolio_id), *wanted.values())
    if entry is None:
        raise Problem(
            404,
            f"Portfolio {portfolio_id!r} has no finished forecast{''.join(wanted)}. Request one "
            "with portfolio_id in POST /forecasts.",
        )
    return entry.forecast_id


PORTFOLIO = Subject(
    "portfolio", "/portfolios/{portfolio_id}/latest", _find, "portfolios", {"/quantiles": "/bands"}
)
router = latest_router(risk.router, subject=PORTFOLIO)
