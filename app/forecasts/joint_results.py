"""The results that only a joint forecast has, and its members' tables as one."""

import heapq
from collections.abc import Callable, Iterator

from sqlalchemy.orm import Session

from app.forecasts.joining import places
from app.forecasts.models import Forecast, JointResult, Member
from app.forecasts.results import Table, read_calibration
from app.forecasts.schemas import Calibrated, CorrelationRow, MemberCalibrated, MemberNotCalibrated
from app.http.problems import Problem
from app.http.tables import Row
from volt_core.joint.panel import distances


def is_long(session: Session, members: list[Member], series_id: str | None) -> bool:
    """Whether a table of these members has a `series_id` column."""
    return series_id is None and session.get_one(Forecast, members[0].forecast_id).joint


def read_members(
    session: Session,
    members: list[Member],
    series_id: str | None,
    read: Callable[[Session, Member], Table],
) -> Table:
    """The table of one series, or else all of them merged."""
    tables = {member.series_id: read(session, member) for member in members}
    return merged(tables) if is_long(session, members, series_id) else tables[members[0].series_id]


def merged(tables: dict[str, Table]) -> Table:
    """Of tables by series id: in order of time, and then of the request."""
    time, *others = next(iter(tables.values()))[0]
    named = (_named(rows, series_id) for series_id, (_, rows) in tables.items())
    return [time, "series_id", *others], heapq.merge(*named, key=lambda row: row[0].rstrip("Z"))


def _named(rows: Iterator[Row], series_id: str) -> Iterator[Row]:
    return ((time, series_id, *others) for time, *others in rows)


def read_member_calibration(
    session: Session, member: Member
) -> MemberCalibrated | MemberNotCalibrated:
    report = read_calibration(session, member)
    shape = MemberCalibrated if isinstance(report, Calibrated) else MemberNotCalibrated
    return shape(**dict(report), series_id=member.series_id)


def read_correlations(session: Session, chosen: list[Member]) -> Table:
    """A row for each of the chosen members with each member, itself included."""
    forecast = session.get_one(Forecast, chosen[0].forecast_id)
    if not forecast.joint:
        raise Problem(
            404,
            f"Forecast {forecast.id} is of one series, so it has no correlations. Request a joint "
            "one with tickers, station_ids or series_ids.",
        )
    result = session.get_one(JointResult, forecast.id)
    names, returns, volatility = forecast.series_ids, result.returns, result.volatility
    located = places(forecast.members)
    apart = distances(located).round(3).ravel().tolist() if located else [None] * len(returns)
    firsts = [member.member for member in chosen]
    rows = (
        (names[first], other, returns[cell], volatility[cell], apart[cell])
        for first in firsts
        for cell, other in enumerate(names, first * len(names))
    )
    return list(CorrelationRow.model_fields), rows
