"""Find and save portfolios. Callers own the transaction."""

from sqlalchemy import ColumnElement, func, select
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from app.forecasts.models import Forecast
from app.http.problems import Problem
from app.portfolios.models import PortfolioEntry, SavedPortfolio
from app.series.models import Series
from volt_core.risk.currencies import currency_of
from volt_core.risk.portfolios import Portfolio


def find_portfolio(session: Session, portfolio_id: str) -> SavedPortfolio:
    saved = session.scalar(select(SavedPortfolio).filter_by(id=portfolio_id))
    if saved is None:
        raise Problem(
            404,
            f"There is no portfolio {portfolio_id!r}. GET /portfolios lists them, and "
            "PUT /portfolios/{id} saves one.",
        )
    return saved


def save_portfolio(session: Session, portfolio_id: str, portfolio: Portfolio) -> SavedPortfolio:
    new = insert(SavedPortfolio).values(id=portfolio_id, holdings=portfolio.model_dump())
    changes = {"holdings": new.excluded.holdings, "updated_at": func.now()}
    upsert = new.on_conflict_do_update(index_elements=["id"], set_=changes)
    return session.scalars(upsert.returning(SavedPortfolio)).one()


def latest_entry(
    session: Session, saved: SavedPortfolio, *wanted: ColumnElement[bool]
) -> PortfolioEntry | None:
    """Of the forecasts that remain, the one with the newest origin, and then the newest request."""
    return session.scalar(
        select(PortfolioEntry)
        .join(Forecast, Forecast.id == PortfolioEntry.forecast_id)
        .where(PortfolioEntry.portfolio_key == saved.key, Forecast.latest, *wanted)
        .order_by(PortfolioEntry.origin.desc(), PortfolioEntry.requested_at.desc())
        .limit(1)
    )


def stored_currencies(session: Session, portfolio: Portfolio) -> dict[str, str | None]:
    """Of each holding that is a stored series: by its unit, its provider or its ticker."""
    query = select(Series.id, Series.kind, Series.unit, Series.fetch_state["currency"].astext)
    rows = session.execute(query.where(Series.id.in_(portfolio.amounts)))
    return {name: currency_of(name, kind, unit, fetched) for name, kind, unit, fetched in rows}
