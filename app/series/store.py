"""Find, merge and delete series. Callers own the transaction."""

import secrets
from dataclasses import dataclass

import pandas as pd
from sqlalchemy import delete, exists, func, select
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from app.problems import Problem
from app.series.models import Observation, Series
from app.series.observations import write_observations
from app.series.reading import Reading
from app.series.schemas import MAX_ID_LENGTH, check_id
from app.times import to_stored
from volt_core.kinds import Kind


@dataclass(frozen=True)
class Merge:
    series: Series
    created: bool
    added: int
    changed: int


def find_series(session: Session, series_id: str, *, keep: bool = False) -> Series:
    """With `keep`, nobody can delete the series until this transaction ends."""
    query = select(Series).where(Series.id == series_id)
    series = session.scalar(query.with_for_update(read=True, key_share=True) if keep else query)
    if series is not None:
        return series
    similar = session.scalar(
        select(Series.id).where(func.lower(Series.id) == series_id.lower()).limit(1)
    )
    mend = f"Did you mean {similar!r}?" if similar else "Upload it with POST /series."
    raise Problem(404, f"There is no stored series {series_id!r}. {mend}")


def unused_id(session: Session, wanted: str) -> str:
    """`wanted` if it is a free id, or else one made from it. Two `data.csv` must never merge."""
    try:
        name = check_id(wanted[: MAX_ID_LENGTH - len("-0123abcd")])
    except ValueError:
        name = "series"
    # Held until the series is committed, so that a concurrent upload sees the name as taken.
    session.execute(select(func.pg_advisory_xact_lock(func.hashtext(name))))
    taken = session.scalar(select(exists().where(Series.id == name)))
    return f"{name}-{secrets.token_hex(4)}" if taken else name


def merge_series(session: Session, series_id: str, kind: Kind, reading: Reading) -> Merge:
    """Create the series, or merge into it by time. Concurrent merges take turns."""
    first, last = to_stored(reading.series.index[[0, -1]])
    series = session.scalars(
        insert(Series)
        .values(
            id=series_id,
            kind=kind,
            dated=reading.series.index.tz is None,
            observations=0,
            missing=0,
            first_time=first,
            last_time=last,
        )
        # The update takes the row's lock.
        .on_conflict_do_update(index_elements=[Series.id], set_={"updated_at": func.now()})
        .returning(Series)
    ).one()
    if series.kind != kind:
        raise Problem(
            409,
            f"Series {series_id!r} is stored with kind {series.kind!r}, not {kind!r}. "
            "Send that kind, use another id, or delete the series first.",
        )
    before = series.observations
    written = write_observations(session, series, _on_the_times_of(series, reading))
    series.observations, series.missing, series.first_time, series.last_time = session.execute(
        select(
            func.count(),
            func.count() - func.count(Observation.value),
            func.min(Observation.time),
            func.max(Observation.time),
        ).where(Observation.series_key == series.key)
    ).one()
    added = series.observations - before
    return Merge(series, created=before == 0, added=added, changed=written - added)


def _on_the_times_of(series: Series, reading: Reading) -> pd.Series:
    if series.dated and reading.dates is not None:
        return reading.series.set_axis(reading.dates)
    if not series.dated and reading.instants is not None:
        return reading.series.set_axis(reading.instants)
    stored, sent = ("dates", "times of day") if series.dated else ("times of day", "bare dates")
    raise Problem(
        409,
        f"Series {series.id!r} is stored with {stored}, but this upload has {sent}. "
        "Write the times as before, or use another id.",
    )


def delete_series(session: Session, series: Series) -> None:
    """Its forecasts stay, since each holds a copy of the data that it used."""
    # The row goes first: that waits for any merge, whose observations the next statement then sees.
    session.execute(delete(Series).where(Series.key == series.key))
    session.execute(delete(Observation).where(Observation.series_key == series.key))
