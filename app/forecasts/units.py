"""The unit and time zone of a forecast's series: as they were copied, or else as set since."""

from collections.abc import Sequence

from sqlalchemy import ColumnElement, Row, func, select
from sqlalchemy.orm import Session

from app.forecasts.models import Member
from app.http.views import Units
from app.series.models import Series


def read_settings(
    session: Session, *which: ColumnElement[bool]
) -> Sequence[Row[str, str | None, str | None]]:
    """The id, unit and time zone of those members."""
    unit = func.coalesce(Member.parts["unit"].astext, Series.unit)
    zone = func.coalesce(Member.parts["timezone"].astext, Series.timezone)
    query = select(Member.series_id, unit, zone).outerjoin(Series, Series.key == Member.series_key)
    return session.execute(query.where(*which).order_by(Member.series_id)).all()


def units_where(session: Session, *which: ColumnElement[bool]) -> Units:
    return lambda: {series_id: unit for series_id, unit, _ in read_settings(session, *which)}


def units_of(session: Session, members: Sequence[Member]) -> Units:
    """Of members of one forecast."""
    numbers = Member.member.in_([member.member for member in members])
    return units_where(session, Member.forecast_id == members[0].forecast_id, numbers)
