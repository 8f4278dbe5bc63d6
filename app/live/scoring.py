"""What the rest of the service tells the live record. `app.live.updating` does the scoring."""

import io
import uuid
from bisect import bisect_right
from datetime import datetime

import numpy as np
from sqlalchemy import ColumnElement, exists, func, select, text
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from app.forecasts.models import Forecast, Member, Result
from app.live.measures import LEVELS
from app.live.models import Arrival, Change, Entry
from app.series.models import UPLOAD, Series
from volt_core.lineup import enter
from volt_core.options import resolve_lookback
from volt_core.result import path_quantiles

ANCHORS = 6

NOTE_ARRIVAL = text("""
    INSERT INTO live_arrivals (series_key, reached, arrived_at)
    SELECT series_key, time, clock_timestamp() FROM observations
    WHERE series_key = :key AND value IS NOT NULL AND time > (
        SELECT coalesce(max(reached), '-infinity') FROM live_arrivals WHERE series_key = :key
    )
    ORDER BY time DESC LIMIT 1
""")


def observations_changed(session: Session, series: Series) -> None:
    """Call after writing observations, in that transaction. It reads no forecast."""
    session.execute(NOTE_ARRIVAL, {"key": series.key})
    session.execute(insert(Change).values(series_key=series.key))


def forecast_finished(session: Session, forecast_id: uuid.UUID) -> None:
    """Call after adding a forecast's results, in that transaction."""
    for key in enrol(session, Member.forecast_id == forecast_id):
        session.execute(insert(Change).values(series_key=key))


def enrol(session: Session, which: ColumnElement[bool]) -> set[int]:
    """Enter those of these members that have results and no entry. Returns their series' keys."""
    entered = exists().where(Entry.forecast_id == Member.forecast_id, Entry.member == Member.member)
    found = session.execute(
        select(Member.forecast_id, Member.member, Series.key, Member.source)
        .join(Series, Series.key == Member.series_key)
        .join(Result)
        .where(which, ~entered, Result.paths.is_not(None))
        .with_for_update(read=True, key_share=True, of=Series)
    ).all()
    for forecast_id, member, key, source in found:
        _enter(session, forecast_id, member, key, fetched=source != UPLOAD)
    return {row.key for row in found}


def _enter(
    session: Session, forecast_id: uuid.UUID, member: int, key: int, *, fetched: bool
) -> None:
    row = session.execute(
        select(
            *(Forecast.model, Forecast.lookback, Forecast.as_of, Forecast.created_at),
            *(Member.kind, Member.origin, Member.times, Member.history_times),
            *(Member.history_values, Result.paths, Forecast.joint),
        )
        .select_from(Member)
        .join(Forecast)
        .join(Result)
        .where(Member.forecast_id == forecast_id, Member.member == member)
    ).one_or_none()
    if row is None or row.paths is None:
        return
    values = np.array(row.history_values, float)
    anchors = np.flatnonzero(~np.isnan(values))[-ANCHORS:]
    quantiles = io.BytesIO()
    np.save(quantiles, path_quantiles(np.load(io.BytesIO(row.paths)), LEVELS).astype("<f8"))
    known = _reached(session, key, row.created_at, replay=row.as_of is not None, fetched=fetched)
    entrant = enter(row.model, row.kind, len(row.times), None)
    label = entrant.label
    if row.lookback != resolve_lookback(entrant.options, None):
        label = _with_option(label, f"lookback={row.lookback}")
    if row.joint:
        label = _with_option(label, "joint")
    session.execute(
        insert(Entry)
        .values(
            forecast_id=forecast_id,
            member=member,
            series_key=key,
            model=label,
            requested_at=row.created_at,
            origin=row.origin,
            known_steps=bisect_right(row.times, known or row.origin),
            anchor_times=[row.history_times[position] for position in anchors],
            anchor_values=values[anchors].tolist(),
            times=row.times,
            first_time=row.history_times[anchors[0]],
            last_time=row.times[-1],
            quantiles=quantiles.getvalue(),
        )
        .on_conflict_do_nothing()
    )


def _with_option(label: str, option: str) -> str:
    return f"{label[:-1]},{option})" if label.endswith(")") else f"{label}({option})"


def _reached(
    session: Session, key: int, requested_at: datetime, *, replay: bool, fetched: bool
) -> datetime | None:
    """The latest observation that whoever made the request could have seen."""
    latest = select(func.max(Arrival.reached)).where(Arrival.series_key == key)
    at_request = session.scalar(latest.where(Arrival.arrived_at <= requested_at))
    # What a provider sent after the request was public before it. A request from before the
    # record began has no arrival to go by.
    if replay and (fetched or at_request is None):
        return session.scalar(latest)
    return at_request
