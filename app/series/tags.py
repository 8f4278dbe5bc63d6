"""Tags: the names by which a user groups series."""

from collections.abc import Iterable
from typing import Annotated

from fastapi import Query
from pydantic import AfterValidator, Field
from sqlalchemy import ColumnElement, select, true
from sqlalchemy.orm import Session

from app.http.problems import Problem
from app.series.models import Series

MAX_TAGS, MAX_TAG_LENGTH = 32, 64


def _check_tag(text: str) -> str:
    if not text.isprintable() or "," in text or text != text.strip():
        raise ValueError("A tag is printable text with no comma, and no space at either end")
    return text


Tag = Annotated[str, Field(min_length=1, max_length=MAX_TAG_LENGTH), AfterValidator(_check_tag)]
Tags = Annotated[list[Tag], Field(max_length=MAX_TAGS)]
TagFilter = Annotated[Tags, Query(default_factory=list, description="Only series with each tag.")]


def set_tags(series: Series, tags: Iterable[str]) -> None:
    """Callers hold the lock on the series' row."""
    distinct = sorted(set(tags))
    if len(distinct) > MAX_TAGS:
        raise Problem(
            422, f"Series {series.id!r} would have more than {MAX_TAGS} tags. Remove some first."
        )
    series.tags = distinct


def has_tags(tags: list[str]) -> ColumnElement[bool]:
    return Series.tags.contains(tags) if tags else true()


def tagged_ids(session: Session, tag: str) -> list[str]:
    """The ids of the series that have the tag, in order. There is at least one."""
    ids = list(session.scalars(select(Series.id).where(has_tags([tag])).order_by(Series.id)))
    if not ids:
        raise Problem(404, f"No series has the tag {tag!r}. GET /tags lists them.")
    return ids
