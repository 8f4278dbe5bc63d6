"""List breaches."""

import time
from typing import Annotated
from uuid import UUID

from fastapi import Query
from sqlalchemy import and_, or_, select
from sqlalchemy.orm import Session, contains_eager

from app.breaches.models import DEFAULT_LEVEL, Breach
from app.breaches.schemas import LEVEL, BandLevel, BreachRow
from app.http.dependencies import Transaction
from app.http.limits.lanes import TABLES
from app.http.paging import Page
from app.http.ranges import FROM, TO, TimeRange
from app.http.routing import Router
from app.live.models import Entry
from app.live.scoring import pending_series, update_scores
from app.series.models import Series
from app.series.schemas import SeriesId
from app.series.store import find_series
from app.series.tags import TagFilter, has_tags

# After a large upload, what a request has not scored in this time is left to the workers.
SECONDS_TO_CATCH_UP = 3.0

router = Router(tags=["breaches"])


@router.get("/breaches", dependencies=[TABLES])
def list_breaches(
    session: Transaction,
    page: Page,
    tag: TagFilter,
    level: Annotated[BandLevel, Query(description=LEVEL)] = DEFAULT_LEVEL,
    series_id: SeriesId | None = None,
    schedule_id: Annotated[
        UUID | None, Query(description="Judge by this schedule's forecasts alone.")
    ] = None,
    start: Annotated[str | None, Query(alias="from", description=FROM)] = None,
    end: Annotated[str | None, Query(alias="to", description=TO)] = None,
) -> list[BreachRow]:
    """Observations outside the band of the last forecast requested before they arrived.

    Newest first. `X-Total-Count` has the total, and `Link` the next page.
    """
    within = TimeRange.parse(start, end)
    in_range = (
        and_(Series.dated == dated, Breach.time.between(*within.stored(dated)))
        for dated in (True, False)
    )
    query = (
        select(Breach)
        .join(Breach.entry)
        .join(Breach.series)
        .where(Breach.level == level, has_tags(tag), or_(*in_range))
        .where(Breach.newest if schedule_id is None else Entry.schedule_id == schedule_id)
        .options(
            contains_eager(Breach.entry).load_only(Entry.schedule_id, Entry.model, Entry.origin),
            contains_eager(Breach.series).load_only(Series.id, Series.dated),
        )
        .order_by(Breach.time.desc(), Series.id)
    )
    if series_id is None:
        _catch_up(session, pending_series(session))
    else:
        key = find_series(session, series_id).key
        query = query.where(Breach.series_key == key)
        _catch_up(session, [key])
    return [BreachRow.of(breach) for breach in page.fetch(session, query)]


def _catch_up(session: Session, keys: list[int]) -> None:
    deadline = time.monotonic() + SECONDS_TO_CATCH_UP
    for key in keys:
        update_scores(session, key)
        # So that it never waits for one series' lock while it holds another's.
        session.commit()
        session.expunge_all()
        if time.monotonic() > deadline:
            return
