"""List tags, and change those of many series at once."""

from pydantic import BaseModel, ConfigDict, Field
from sqlalchemy import func, select

from app.http.dependencies import Snapshot, Transaction
from app.http.routing import Router
from app.series.models import Series
from app.series.schemas import SeriesId
from app.series.store import find_series
from app.series.tags import Tags, set_tags

router = Router(prefix="/tags", tags=["series"])


class TagCount(BaseModel):
    tag: str
    series: int = Field(description="How many have it.")


class Tagging(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    series_ids: list[SeriesId] = Field(min_length=1, max_length=1000, fail_fast=True)
    add: Tags = []
    remove: Tags = []


@router.get("")
def list_tags(session: Snapshot) -> list[TagCount]:
    """Every tag in use, in order."""
    tag = func.unnest(Series.tags).label("tag")
    counts = session.execute(select(tag, func.count()).group_by("tag"))
    return [TagCount(tag=name, series=count) for name, count in sorted(counts)]


@router.post("", status_code=204)
def change_tags(session: Transaction, body: Tagging) -> None:
    """Add and remove tags on every one of the series, or on none if one is not stored."""
    # In order of id, as an upload takes its locks.
    for series_id in sorted(set(body.series_ids)):
        series = find_series(session, series_id, keep=True)
        session.refresh(series, with_for_update={"key_share": True})
        set_tags(series, {*series.tags, *body.add} - {*body.remove})
