"""Turn a request that names a portfolio into one that names its series."""

from collections.abc import Sequence
from typing import TypeVar

from pydantic import BaseModel, ValidationError
from sqlalchemy.orm import Session

from app.forecasts.joining import describe_faults
from app.http.problems import Problem
from app.portfolios.schemas import KeptPortfolio
from app.portfolios.store import find_portfolio
from app.providers.base import NamedBy
from app.providers.resolving import resolve
from app.settings import Settings
from volt_core.data.kinds import PRICE_KINDS
from volt_core.risk.portfolios import Portfolio

Request = TypeVar("Request", bound=BaseModel)


def keep_portfolio(
    session: Session, settings: Settings, portfolio_id: str
) -> tuple[KeptPortfolio, NamedBy]:
    """Its holdings now, under the ids that their series have, and how those are fetched."""
    saved = find_portfolio(session, portfolio_id)
    portfolio = Portfolio.model_validate(saved.holdings)
    amounts: dict[str, float] = {}
    faults = {}
    named_by: NamedBy = "ticker"
    for name, amount in sorted(portfolio.amounts.items()):
        try:
            found = resolve(session, settings, "station_id" if name.isdigit() else "ticker", name)
        except Problem as problem:
            faults[name] = problem.detail
            continue
        if found.series_id in amounts:
            raise Problem(
                422, f"{saved.id!r} holds {found.series_id!r} under two spellings. Keep one."
            )
        amounts[found.series_id] = amount
        named_by = named_by if found.kind in PRICE_KINDS else "station_id"
    if faults:
        raise Problem(404, describe_faults(faults, len(portfolio.amounts)))
    held = saved.holdings | {"shares" if portfolio.shares else "units": amounts}
    return KeptPortfolio.model_validate(held | {"id": saved.id, "key": saved.key}), named_by


def with_names(request: Request, field: str, names: Sequence[str]) -> Request:
    """Checked anew, since its limits depend on how many series there are."""
    given = request.model_dump(mode="json", exclude_unset=True, exclude={"portfolio_id"})
    try:
        return request.model_validate(given | {field: list(names)})
    except ValidationError as error:
        raise Problem(422, f"{error.errors()[0]['msg'].removeprefix('Value error, ')}.") from None
