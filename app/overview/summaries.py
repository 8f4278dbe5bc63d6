"""Work out what the overview says of a series, and store it."""

import time
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from sqlalchemy import delete, func, select, text
from sqlalchemy.orm import Session

from app.breaches.models import DEFAULT_LEVEL, Breach
from app.db.times import format_time, stored_time, to_stored
from app.forecasts.models import Forecast, Member, QuantilePath, Result
from app.forecasts.store import latest_member
from app.http.problems import Problem
from app.live import SCORING_LOCK
from app.live.measures import LEVELS
from app.live.models import Entry
from app.live.quantiles import unpack_quantiles
from app.live.scoring import update_scores
from app.overview.models import Outdated, Summary
from app.overview.schemas import WEIGHTS, Attention, Fan, Figures
from app.series.models import Observation, Series
from app.series.observations import load_series
from volt_core.data.times import parse_time
from volt_core.errors import VoltError

BAND = {"p5": 0.05, "p50": 0.5, "p95": 0.95}
HISTORY_POINTS, FAN_POINTS = 30, 10
# For a feed that sends several rows at a time, and for a market that closes late in UTC's day.
GRACE = timedelta(hours=3)
# After a large upload or an upgrade, neither a request nor a worker is held up for longer.
SECONDS_AT_A_TIME = 3.0

_COVERAGE = text("""
    SELECT count(*) AS live_points,
        avg(CAST(rank BETWEEN 0.05 AND 0.95 AS integer)) AS live_coverage
    FROM volt_live_scores WHERE series_id = :id
""")


def refresh_outdated(session: Session) -> None:
    """Bring summaries up to date for a short while, the longest waiting first. It commits."""
    deadline = time.monotonic() + SECONDS_AT_A_TIME
    waiting = select(Outdated.series_key).group_by("series_key").order_by(func.min(Outdated.id))
    for key in session.scalars(waiting).all():
        refresh(session, [key])
        if time.monotonic() > deadline:
            return


def refresh(session: Session, keys: Iterable[int]) -> None:
    """Commits after each series, so that it never waits for one lock while it holds another."""
    for key in keys:
        session.execute(text("SET LOCAL idle_in_transaction_session_timeout = '60s'"))
        session.execute(select(func.pg_advisory_xact_lock(SCORING_LOCK, key % 2**31)))
        # A change that commits after this statement keeps its row, and so gets a round of its own.
        due = session.scalars(delete(Outdated).filter_by(series_key=key).returning(Outdated.id))
        kept: Any = {"read": True, "key_share": True}
        if due.all() and (series := session.get(Series, key, with_for_update=kept)):
            update_scores(session, key)
            session.merge(_summarise(session, series))
        session.commit()
        session.expunge_all()


def _summarise(session: Session, series: Series) -> Summary:
    recent = session.execute(
        select(Observation.time, Observation.value)
        .where(Observation.series_key == series.key, Observation.value.is_not(None))
        .order_by(Observation.time.desc())
        .limit(HISTORY_POINTS)
    ).all()
    last = recent[0].time if recent else series.last_time
    figures = Figures(
        last_time=format_time(last, series.dated) if recent else None,
        last_value=recent[0].value if recent else None,
        previous_value=recent[1].value if recent[1:] else None,
        breach=_breach(session, series, last),
        next_event=_next_event(series, last),
        fan=Fan(history=[row.value for row in reversed(recent)]),
        **session.execute(_COVERAGE, {"id": series.id}).one()._asdict(),
    )
    origin = _add_forecast(session, series, last, figures)
    reasons: dict[Attention, object] = {
        "breach": figures.breach,
        "no_forecast": origin is None,
        "old_forecast": origin is not None and origin < last,
        "warnings": figures.warnings,
    }
    return Summary(
        series_key=series.key,
        attention=sum(WEIGHTS[name] for name, holds in reasons.items() if holds),
        stale_at=stale_at(session, series) if recent[1:] else None,
        figures=figures.model_dump(mode="json"),
    )


def stale_at(session: Session, series: Series) -> datetime | None:
    """Once its calendar's second next time has come, the next one is surely missing."""
    try:
        ahead = load_series(session, series, 2).ahead(2)
    except VoltError:  # A calendar that ends, which must not hide the other series.
        return None
    return None if ahead is None else to_stored(ahead)[-1] + GRACE


def _next_event(series: Series, last: datetime) -> str | None:
    times = {each: stored_time(parse_time(each), series.dated) for each in series.events or ()}
    return min((each for each in times if times[each] > last), key=times.__getitem__, default=None)


def _breach(session: Session, series: Series, last: datetime) -> Any:
    """The side on which `GET /breaches` lists the last value, if it does."""
    query = select(Breach).filter_by(level=DEFAULT_LEVEL, newest=True)
    breach = session.scalar(query.filter_by(series_key=series.key, time=last))
    return breach.side if breach else None


def _add_forecast(
    session: Session, series: Series, last: datetime, figures: Figures
) -> datetime | None:
    """Fill in the latest forecast's figures, and return its origin if there is one."""
    try:
        member = latest_member(session, series)
    except Problem:
        return None
    # The lock keeps its rows while they are read.
    model = session.scalar(
        select(Forecast.model)
        .filter_by(id=member.forecast_id)
        .with_for_update(read=True, key_share=True, skip_locked=True)
    )
    if model is None:
        session.add(Outdated(series_key=series.key))
        return None
    own = {"forecast_id": member.forecast_id, "member": member.member}
    figures.forecast_id, figures.model = member.forecast_id, model["name"]
    figures.origin = format_time(member.origin, series.dated)
    figures.forecast_at = member.requested_at
    figures.warnings = session.scalar(select(Result.warnings).filter_by(**own)) or []
    horizon, passed = len(member.times), sum(each <= last for each in member.times)
    step = min(passed, horizon - 1)
    figures.band_time = format_time(member.times[step], series.dated)
    shown = np.linspace(passed, horizon - 1, min(FAN_POINTS, horizon - passed)).round().astype(int)
    for name, path in _band(session, member, own).items():
        setattr(figures, name, float(path[step]))
        setattr(figures.fan, name, [float(path[each]) for each in shown])
    return member.origin


def _band(session: Session, member: Member, own: dict[str, Any]) -> dict[str, Any]:
    """A level that the request left out comes from the live record, which keeps them all."""
    query = select(QuantilePath.level, QuantilePath.path).filter_by(**own)
    paths = dict(session.execute(query.where(QuantilePath.level.in_(BAND.values()))).all())
    if len(paths) < len(BAND) and (
        kept := session.scalar(select(Entry.quantiles).filter_by(**own))
    ):
        paths = dict(zip(LEVELS.round(3), unpack_quantiles(kept, member.kind), strict=True)) | paths
    return {name: paths[level] for name, level in BAND.items() if level in paths}
