"""Save, list, read and delete portfolios, and read their live record."""

from typing import Annotated

from fastapi import Depends, Response
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.db.times import format_time
from app.http.dependencies import Snapshot, Transaction
from app.http.limits.lanes import TABLES
from app.http.paging import Page
from app.http.routing import Router
from app.http.tables import PlainTable, table_of
from app.portfolios import store
from app.portfolios.doubts import doubts
from app.portfolios.models import SavedPortfolio
from app.portfolios.record import read_record
from app.portfolios.schemas import LatestRisk, PortfolioBody, PortfolioDetail
from app.portfolios.tables import OutcomesTable, answer_tests
from app.portfolios.uploads import BODIES, receive_holdings
from app.series.schemas import SeriesId
from volt_core.evaluation.var_record import Outcome, TailTest
from volt_core.risk.portfolios import Portfolio

router = Router(prefix="/portfolios", tags=["portfolios"])


@router.put("/{portfolio_id}", openapi_extra={"requestBody": {"required": True, "content": BODIES}})
def save_portfolio(
    session: Transaction,
    portfolio_id: SeriesId,
    received: Annotated[tuple[PortfolioBody, list[str]], Depends(receive_holdings)],
) -> PortfolioDetail:
    """Save a book or a fleet, or replace its holdings. Past forecasts keep those that they had."""
    portfolio, reading_warnings = received
    detail = _describe(session, store.save_portfolio(session, portfolio_id, portfolio))
    detail.warnings[:0] = reading_warnings
    return detail


@router.get("")
def list_portfolios(session: Snapshot, page: Page) -> list[PortfolioDetail]:
    """In order of id. `X-Total-Count` has the total, and `Link` the next page."""
    query = select(SavedPortfolio).order_by(SavedPortfolio.id)
    return [_describe(session, saved) for saved in page.fetch(session, query)]


@router.get("/{portfolio_id}")
def get_portfolio(session: Snapshot, portfolio_id: SeriesId) -> PortfolioDetail:
    """The holdings, any doubts about them, and the main figures of the latest forecast."""
    return _describe(session, store.find_portfolio(session, portfolio_id))


@router.delete("/{portfolio_id}", status_code=204)
def delete_portfolio(session: Transaction, portfolio_id: SeriesId) -> None:
    """Its live record goes with it. Its series, forecasts and backtests stay."""
    session.delete(store.find_portfolio(session, portfolio_id))


@router.get("/{portfolio_id}/calibration", dependencies=[TABLES], responses=table_of(TailTest))
def get_portfolio_calibration(
    session: Transaction, portfolio_id: SeriesId, reply: PlainTable
) -> Response:
    """The tests of its forecasts' VaR, on outcomes that arrived after they were requested."""
    return answer_tests(reply, read_record(session, store.find_portfolio(session, portfolio_id)))


@router.get("/{portfolio_id}/profit-and-loss", dependencies=[TABLES], responses=table_of(Outcome))
def get_portfolio_profit_and_loss(
    session: Transaction, portfolio_id: SeriesId, table: OutcomesTable
) -> Response:
    """What each forecast's holdings went on to make, beside the VaR that it gave."""
    return table(read_record(session, store.find_portfolio(session, portfolio_id)))


def _describe(session: Session, saved: SavedPortfolio) -> PortfolioDetail:
    entry, latest = store.latest_entry(session, saved), None
    if entry:
        origin = format_time(entry.origin, entry.dated)
        latest = LatestRisk.model_validate(vars(entry) | {"origin": origin})
    return PortfolioDetail(
        **saved.holdings,
        id=saved.id,
        series_ids=sorted(Portfolio.model_validate(saved.holdings).amounts),
        created_at=saved.created_at,
        updated_at=saved.updated_at,
        latest=latest,
        warnings=list(doubts(session, saved, entry)),
    )
