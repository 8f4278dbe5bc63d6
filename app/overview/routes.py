"""Read the overview."""

from datetime import UTC, datetime
from typing import Annotated, Literal

from fastapi import Query
from sqlalchemy import case, func, select

from app.db.times import stored_time
from app.http.dependencies import Transaction
from app.http.limits.lanes import TABLES
from app.http.paging import Page
from app.http.routing import Router
from app.overview.models import Outdated, Summary
from app.overview.schemas import WEIGHTS, Attention, OverviewRow
from app.overview.summaries import refresh, refresh_outdated
from app.series.models import Series
from app.series.tags import TagFilter, has_tags
from volt_core.data.kinds import Kind
from volt_core.data.times import parse_time

router = Router(tags=["overview"])

_ATTENTION = func.coalesce(Summary.attention, 0) + case(
    (Summary.stale_at < func.now(), WEIGHTS["stale_data"]), else_=0
)


@router.get("/overview", dependencies=[TABLES])
def get_overview(
    session: Transaction,
    page: Page,
    tag: TagFilter,
    q: Annotated[
        str | None,
        Query(max_length=128, pattern=r"^[^\x00]*$", description="Part of an id or of a tag."),
    ] = None,
    kind: Kind | None = None,
    attention: Annotated[Attention | None, Query(description="Only series with this.")] = None,
    sort: Literal["attention", "series_id"] = "attention",
) -> list[OverviewRow]:
    """A row for each series. `X-Total-Count` has the total, and `Link` the next page."""
    refresh_outdated(session)
    query = select(Series.key).outerjoin(Summary).where(has_tags(tag))
    if q := (q or "").strip():
        names = Series.id.collate("default") + "," + func.array_to_string(Series.tags, ",")
        query = query.where(names.icontains(q, autoescape=True))
    if kind:
        query = query.where(Series.kind == kind)
    if attention:
        query = query.where(_ATTENTION.bitwise_and(WEIGHTS[attention]) > 0)
    if sort == "attention":
        query = query.order_by(_ATTENTION.desc())
    keys = page.fetch(session, query.order_by(Series.id))
    behind = select(Outdated.series_key).where(Outdated.series_key.in_(keys)).distinct()
    refresh(session, session.scalars(behind).all())
    found = session.execute(
        select(Series.key, Series.id, Series.kind, Series.unit, Series.tags)
        .add_columns(_ATTENTION.label("attention"), Summary.figures)
        .join(Summary)
        .where(Series.key.in_(keys))
    )
    rows = {
        row.key: OverviewRow(
            series_id=row.id,
            kind=row.kind,
            unit=row.unit,
            tags=row.tags,
            attention=[name for name, weight in WEIGHTS.items() if row.attention & weight],
            data_age_seconds=_age(row.figures.get("last_time")),
            forecast_age_seconds=_age(row.figures.get("forecast_at")),
            **row.figures,
        )
        for row in found
    }
    return [rows[key] for key in keys if key in rows]


def _age(time: str | None) -> int | None:
    if time is None:
        return None
    return round((datetime.now(UTC) - stored_time(parse_time(time), dated=False)).total_seconds())
