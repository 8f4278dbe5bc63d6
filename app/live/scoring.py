"""Bring a series' scores up to date with its observations. Callers own the transaction."""

import uuid
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

import numpy as np
from sqlalchemy import delete, func, select, tuple_
from sqlalchemy.orm import Session, undefer

from app.breaches.finding import update_breaches
from app.db.times import POSTGRES_EPOCH
from app.http.tables import nullable
from app.live import SCORING_LOCK
from app.live.measures import readjustment, score_quantiles
from app.live.models import Change, Checkpoint, Entry
from app.live.quantiles import unpack_quantiles
from app.live.recording import enrol
from app.series.models import Series
from app.series.observations import PACKED_ROW, in_order, packing
from volt_core.data.kinds import PRICE_KINDS, Kind

BATCH = 50
_EPOCH, _TICK = POSTGRES_EPOCH.item().replace(tzinfo=UTC), timedelta(microseconds=1)

LOAD_SINCE = packing(
    "SELECT * FROM observations WHERE series_key = :key AND value IS NOT NULL AND time >= :since"
)


def pending_series(session: Session) -> list[int]:
    """The keys of the series with scoring to do, longest waiting first."""
    oldest_first = func.min(Change.id)
    return list(
        session.scalars(select(Change.series_key).group_by("series_key").order_by(oldest_first))
    )


def update_scores(session: Session, key: int, *, wait: bool = True) -> None:
    """Score what has changed. Scorers of a series take turns, or without `wait` give way."""
    lock = func.pg_advisory_xact_lock if wait else func.pg_try_advisory_xact_lock
    if session.scalar(select(lock(SCORING_LOCK, key % 2**31))) is False:
        return
    kind = session.scalar(
        select(Series.kind).where(Series.key == key).with_for_update(read=True, key_share=True)
    )
    # A change that commits after this statement keeps its row, and so gets a round of its own.
    changes = delete(Change).where(Change.series_key == key).returning(Change.id)
    if kind is None or not session.execute(changes).all():
        return
    checkpoint = session.get(Checkpoint, key)
    if checkpoint is None:
        # Forecasts that finished before the database had a live record.
        enrol(session, key)
        checkpoint = Checkpoint(series_key=key, observations=b"")
        session.add(checkpoint)
    spans = session.execute(
        select(
            *(Entry.forecast_id, Entry.member, Entry.first_time, Entry.last_time),
            Entry.outcome.is_(None),
        ).where(Entry.series_key == key)
    ).all()
    if not spans:
        return
    ids, members, firsts, lasts, unscored = zip(*spans, strict=True)
    now = in_order(session.scalar(LOAD_SINCE, {"key": key, "since": min(firsts)}))
    changed = _changed_times(np.frombuffer(checkpoint.observations, PACKED_ROW), now)
    touched = changed.searchsorted(_ticks(firsts)) < changed.searchsorted(_ticks(lasts), "right")
    due = np.flatnonzero(touched | np.array(unscored))
    _score_entries(session, [(ids[row], members[row]) for row in due], now, kind)
    if starts := [firsts[row] for row in due] if checkpoint.searched else firsts:
        update_breaches(session, key, kind, min(starts))
    checkpoint.observations, checkpoint.searched = now.tobytes(), True


def _score_entries(
    session: Session, due: list[tuple[uuid.UUID, int]], observed: np.ndarray, kind: Kind
) -> None:
    times, values = observed["time"].astype(np.int64), observed["value"].astype(float)
    for start in range(0, len(due), BATCH):
        batch = tuple_(Entry.forecast_id, Entry.member).in_(due[start : start + BATCH])
        for entry in session.scalars(select(Entry).where(batch).options(undefer(Entry.quantiles))):
            _score(entry, times, values, kind)
        session.flush()


def _score(entry: Entry, times: np.ndarray, values: np.ndarray, kind: Kind) -> None:
    if kind in PRICE_KINDS:
        anchors_now = _look_up(times, values, entry.anchor_times)
        entry.adjustment = readjustment(np.array(entry.anchor_values), anchors_now)
    outcomes = _look_up(times, values, entry.times) * entry.adjustment
    # Seeded by the forecast, so that a tie breaks the same way each time that it is scored.
    rng = np.random.default_rng([entry.forecast_id.int, entry.member])
    scores = score_quantiles(unpack_quantiles(entry.quantiles, kind), outcomes, kind, rng)
    entry.outcome, entry.rank = nullable(outcomes), nullable(scores.rank)
    entry.crps, entry.absolute_error = nullable(scores.crps), nullable(scores.absolute_error)
    seen = np.flatnonzero(~np.isnan(outcomes))
    entry.last_outcome_time = entry.times[seen[-1]] if len(seen) else None


def _changed_times(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """The sorted times at which a value was added, corrected or withdrawn."""
    _, old, new = np.intersect1d(before["time"], after["time"], True, return_indices=True)
    corrected = after["time"][new[before["value"][old] != after["value"][new]]]
    return np.sort(np.append(np.setxor1d(before["time"], after["time"], True), corrected))


def _look_up(times: np.ndarray, values: np.ndarray, wanted: Sequence[datetime]) -> np.ndarray:
    ticks = _ticks(wanted)
    if not len(times):
        return np.full(len(ticks), np.nan)
    places = times.searchsorted(ticks).clip(max=len(times) - 1)
    return np.where(times[places] == ticks, values[places], np.nan)


def _ticks(times: Sequence[datetime]) -> np.ndarray:
    """Times as packed observations hold them."""
    return np.array([(time - _EPOCH) // _TICK for time in times], np.int64)
