"""Why a saved portfolio may be mistaken, or its latest figures out of date."""

from collections.abc import Iterator

from sqlalchemy import exists, func, select
from sqlalchemy.orm import Session

from app.forecasts.models import Forecast
from app.portfolios.models import PortfolioEntry, SavedPortfolio
from app.portfolios.store import stored_currencies
from app.series.models import Observation, Series
from volt_core.data.named import listed
from volt_core.risk.portfolios import Portfolio


def doubts(session: Session, saved: SavedPortfolio, latest: PortfolioEntry | None) -> Iterator[str]:
    portfolio = Portfolio.model_validate(saved.holdings)
    currencies = stored_currencies(session, portfolio)
    yield from portfolio.doubts(currencies)
    saved_since = latest is None or saved.updated_at > latest.requested_at
    if latest and saved_since and _forecast_holdings(session, latest) not in (None, portfolio):
        yield (
            "The holdings have changed since the latest forecast, whose figures are of the "
            "earlier ones. Forecast the portfolio again."
        )
    elif latest and _all_have_moved_on(session, portfolio, latest):
        yield (
            "Every holding has a newer value than the latest forecast started from. "
            "Forecast the portfolio again."
        )
    if saved_since and (absent := sorted(portfolio.amounts.keys() - currencies.keys())):
        yield (
            f"No series is stored for {listed(absent[:10])}{' and others' * (len(absent) > 10)}. "
            "A forecast will fetch those that a provider has. Upload the rest, or correct them."
        )
    first_of_kind = select(Series.kind, func.min(Series.id)).where(Series.id.in_(portfolio.amounts))
    kinds = session.execute(first_of_kind.group_by(Series.kind).order_by(Series.kind)).all()
    if len(kinds) > 1:
        examples = " and ".join(f"{name!r} is {kind}" for kind, name in kinds)
        yield (
            f"It cannot be forecast until its holdings are of one kind: {examples}. "
            "Upload them as one kind, or save a portfolio of each."
        )


def _forecast_holdings(session: Session, entry: PortfolioEntry) -> Portfolio | None:
    kept = session.scalar(select(Forecast.portfolio).filter_by(id=entry.forecast_id))
    return Portfolio.model_validate(kept) if kept else None


def _all_have_moved_on(session: Session, portfolio: Portfolio, entry: PortfolioEntry) -> bool:
    newer = exists().where(
        Observation.series_key == Series.key,
        Observation.time > entry.origin,
        Observation.value.is_not(None),
    )
    moved = select(func.count(Series.key)).where(Series.id.in_(portfolio.amounts), newer)
    return session.scalar(moved) == len(portfolio.amounts)
