"""Find a series' breaches from its live scores. Callers hold the series' scoring lock."""

from collections.abc import Iterator
from datetime import datetime
from itertools import groupby
from typing import Any

import numpy as np
from sqlalchemy import select, text
from sqlalchemy.orm import Session

from app.breaches.models import BAND_LEVELS, Breach
from app.breaches.schemas import BreachRow
from app.forecasts.models import QuantilePath
from app.live.measures import LEVELS
from app.live.models import Entry
from app.live.quantiles import unpack_quantiles
from app.ops.health.models import CounterIncrement
from app.webhooks.outbox import listener, notify
from volt_core.data.kinds import Kind

# For each time and schedule, the last forecast made before the observation arrived. The ranks
# only narrow the search, with room for their rounding. The band's edges decide.
_SUSPECTS = text("""
    SELECT * FROM (
        SELECT e.forecast_id, e.member, e.adjustment, p.*,
            row_number() OVER (PARTITION BY p.time ORDER BY e.origin DESC, e.requested_at DESC,
                e.forecast_id DESC) = 1 AS newest,
            row_number() OVER (PARTITION BY p.time, e.schedule_id ORDER BY e.origin DESC,
                e.requested_at DESC, e.forecast_id DESC) AS place
        FROM live_scores e,
            unnest(e.times, e.outcome, e.rank) WITH ORDINALITY AS p(time, outcome, rank, step)
        WHERE e.series_key = :key AND e.latest AND e.last_outcome_time >= :since
            AND p.time >= :since AND p.rank IS NOT NULL AND p.step > e.known_steps
    ) AS judged
    WHERE place = 1 AND abs(rank - 0.5) > :narrowest / 2 - 0.02 ORDER BY forecast_id, member
""")


def update_breaches(session: Session, key: int, kind: Kind, since: datetime) -> None:
    """Make the breaches from that time on agree with the scores, and announce the new ones."""
    stored = select(Breach).where(Breach.series_key == key, Breach.time >= since)
    before = {_identity(breach): breach for breach in session.scalars(stored)}
    counted = {(breach.time, breach.level) for breach in before.values() if breach.newest}
    new = []
    for breach in list(_find(session, key, kind, since)):
        if before.pop(_identity(breach), None):
            session.merge(breach)
        else:
            new.append(breach)
    for withdrawn in before.values():
        session.delete(withdrawn)
    session.add_all(new)
    session.flush()
    for breach in new:
        if breach.newest and (breach.time, breach.level) not in counted:
            labels = [str(breach.level), breach.side]
            session.add(CounterIncrement(measure="breaches", labels=labels, count=1))
        webhook = listener(session, breach.entry.schedule_id, "breach")
        if webhook and webhook.level == breach.level:
            row = BreachRow.of(breach)
            notify(session, webhook, "breach", f"{key} {row.time}", row.model_dump())


def _identity(breach: Breach) -> tuple[Any, ...]:
    return breach.forecast_id, breach.member, breach.step, breach.level


def _find(session: Session, key: int, kind: Kind, since: datetime) -> Iterator[Breach]:
    asked = {"key": key, "since": since, "narrowest": min(BAND_LEVELS)}
    suspects = session.execute(_SUSPECTS, asked).all()
    for (forecast_id, member), points in groupby(suspects, lambda row: row[:2]):
        own = {"forecast_id": forecast_id, "member": member}
        paths = _quantile_paths(session, own, kind)
        for point in points:
            for level in BAND_LEVELS:
                levels = (0.5 - level / 2, 0.5, 0.5 + level / 2)
                band = [float(paths[round(each, 6)][point.step - 1]) for each in levels]
                if not band[0] <= point.outcome <= band[2]:
                    value, low, median, high = (
                        x / point.adjustment for x in (point.outcome, *band)
                    )
                    place = {"step": point.step, "time": point.time, "newest": point.newest}
                    figures = {"value": value, "low": low, "median": median, "high": high}
                    yield Breach(**own, **place, **figures, level=level, series_key=key)


def _quantile_paths(session: Session, own: dict[str, Any], kind: Kind) -> dict[float, Any]:
    """By level. The record has them all, rounded, and the forecast's own /bands are exact."""
    packed = session.scalars(select(Entry.quantiles).filter_by(**own)).one()
    rounded = dict(zip(np.round(LEVELS, 6).tolist(), unpack_quantiles(packed, kind), strict=True))
    exact = select(QuantilePath.level, QuantilePath.path).filter_by(**own)
    return rounded | dict(session.execute(exact).all())
