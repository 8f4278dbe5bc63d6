"""A portfolio's live record: what each forecast said, and what the holdings then made."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from sqlalchemy import Row, select
from sqlalchemy.orm import Session

from app.db.times import format_time
from app.forecasts.models import Forecast, JointResult
from app.live.models import Change, Entry
from app.live.scoring import update_scores
from app.portfolios.models import PortfolioEntry, SavedPortfolio
from app.portfolios.schemas import KeptPortfolio, Limit
from app.portfolios.store import stored_currencies
from volt_core import result, risk
from volt_core.data.times import format_times
from volt_core.evaluation.var_record import Outcome, VarRecord, tested_steps
from volt_core.evaluation.var_tests import LEVELS
from volt_core.risk.assets import Asset


def entry_writer(
    request: Forecast, forecasts: Sequence[result.Forecast], shared: JointResult
) -> Callable[[Session], None]:
    """Works out the entry now. The writer adds it, and the portfolio's warnings to `shared`."""
    portfolio = KeptPortfolio.model_validate(request.portfolio)
    assets = dict(zip(request.series_ids, map(Asset.of, forecasts), strict=True))
    held, times = portfolio.position(assets), forecasts[0].times
    assert times is not None
    limits = sorted(_limits(held, format_times(times)), key=lambda limit: limit.step)
    entry = PortfolioEntry(
        forecast_id=request.id,
        portfolio_key=portfolio.key,
        requested_at=request.created_at,
        origin=max(member.origin for member in request.members),
        dated=request.members[0].dated,
        value=held.start,
        counts=list(portfolio.counts(assets).values()),
        starts=[asset.start for asset in assets.values()],
        limits=[limit.model_dump() for limit in limits],
    )

    def write(session: Session) -> None:
        doubts = portfolio.doubts(stored_currencies(session, portfolio))
        shared.warnings = [*doubts, *shared.warnings]
        saved = select(SavedPortfolio.key).filter_by(key=portfolio.key)
        if session.scalar(saved.with_for_update(read=True, key_share=True)):
            session.add(entry)

    return write


def _limits(held: risk.Position, times: Sequence[str]) -> Iterator[Limit]:
    steps = tested_steps(len(times))
    held = risk.Position(held.paths[:, np.array(steps) - 1], held.start, held.unbounded_shorts)
    for level in LEVELS:
        if not (found := risk.quantiles(held, [1 - level, level])).resolved:
            continue
        shortfalls = risk.expected_shortfall(held, level).value
        for step, low, high, shortfall in zip(steps, *found.value, shortfalls, strict=True):
            yield Limit(
                time=times[step - 1],
                step=step,
                level=level,
                value_at_risk=held.start - low,
                gain_at_risk=high - held.start,
                expected_shortfall=shortfall if np.isfinite(shortfall) else None,
            )


def read_record(session: Session, saved: SavedPortfolio) -> VarRecord:
    """As for a series, a model's first forecast from an origin is the one that counts."""
    own = select(PortfolioEntry).filter_by(portfolio_key=saved.key)
    entered = Entry.forecast_id.in_(own.with_only_columns(PortfolioEntry.forecast_id))
    pending = select(Change.series_key).where(
        Change.series_key.in_(select(Entry.series_key).where(entered))
    )
    # In order of key, so that two readers cannot each wait for a lock that the other holds.
    for key in sorted(set(session.scalars(pending))):
        update_scores(session, key)
    members: dict[object, list[Row]] = {}
    columns = Entry.forecast_id, Entry.model, Entry.known_steps, Entry.outcome
    for row in session.execute(select(*columns).where(entered).order_by(Entry.member)):
        members.setdefault(row.forecast_id, []).append(row)
    first: dict[tuple[object, ...], Outcome] = {}
    for entry in session.scalars(own.order_by(PortfolioEntry.requested_at)):
        for each in _outcomes(entry, members.get(entry.forecast_id, [])):
            first.setdefault((each.time, each.model, each.step, each.level, each.origin), each)
    return VarRecord(outcomes=[first[key] for key in sorted(first)])


def _outcomes(entry: PortfolioEntry, members: list[Row]) -> Iterator[Outcome]:
    """At the steps where every holding has an outcome that arrived after the request."""
    if len(members) < len(entry.counts) or any(each.outcome is None for each in members):
        return
    known = max(each.known_steps for each in members)
    seen = np.array([each.outcome for each in members], dtype=float).T
    made = (seen - entry.starts) @ entry.counts
    for limit in entry.limits:
        if limit["step"] > known and not np.isnan(profit := made[limit["step"] - 1]):
            origin = format_time(entry.origin, entry.dated)
            yield Outcome(**limit, origin=origin, model=members[0].model, profit_and_loss=profit)
