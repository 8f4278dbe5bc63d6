"""Find, merge and delete series. Callers own the transaction."""

import secrets
from dataclasses import dataclass, replace

import pandas as pd
from sqlalchemy import bindparam, delete, exists, func, select
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from app.db.times import to_stored
from app.http.problems import Problem
from app.live.recording import observations_changed
from app.series.agreement import reconcile
from app.series.models import UPLOAD, CovariateRow, Observation, Series
from app.series.observations import write_observations
from app.series.schemas import MAX_ID_LENGTH, Upload, check_id
from volt_core.data.kinds import Kind
from volt_core.data.series import TimeSeries
from volt_core.reading.limits import MAX_ROWS
from volt_core.reading.series import Reading

# As many as one upload holds. Providers are exempt, since a station's whole record has more.
MAX_OBSERVATIONS = MAX_ROWS

_BY_ID = select(Series).where(Series.id == bindparam("id"))
_KEPT = _BY_ID.with_for_update(read=True, key_share=True)


@dataclass(frozen=True)
class Merge:
    series: Series
    created: bool
    added: int
    changed: int
    warnings: list[str]


def stored_series(session: Session, series_id: str, *, keep: bool = False) -> Series | None:
    """With `keep`, nobody can delete the series until this transaction ends."""
    return session.scalar(_KEPT if keep else _BY_ID, {"id": series_id})


def find_series(session: Session, series_id: str, *, keep: bool = False) -> Series:
    series = stored_series(session, series_id, keep=keep)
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


def merge_series(session: Session, series_id: str, reading: Reading, upload: Upload) -> Merge:
    """Create the series, or merge into it by time. Concurrent merges take turns.

    Fetched data is replaced instead: it may be adjusted otherwise than the upload is.
    """
    kind = reading.series.kind
    series = lock_series(session, series_id, kind, reading.series.times, UPLOAD)
    if series.kind != kind:
        raise Problem(
            409,
            f"Series {series_id!r} is stored with kind {series.kind!r}, not {kind!r}. "
            "Send that kind, use another id, or delete the series first.",
        )
    created, values = series.observations == 0, _on_the_times_of(series, reading)
    warnings = []
    if fetched := series.source != UPLOAD:
        warnings.append(
            f"This upload replaced the {series.observations:,} observations from {series.source}, "
            "and the series is no longer refreshed. Delete it to have it fetched again."
        )
        series.source, series.fetched_at, series.fetch_state = UPLOAD, None, {}
    if created or fetched:
        series.unit = values.unit
    else:
        # A unit is news if the request names it, if it has a scale, or if the last file lacked it.
        known, scale = series.read_options or {}, reading.report and reading.report.scale
        changed_heading = "heading" in known and known.get("unit") != values.unit
        news = bool(upload.unit or scale or changed_heading)
        values, warnings = reconcile(
            session, series, values, sure_of_unit=news, overwrite=upload.overwrite
        )
    added, changed = write_series(session, series, values, whole=fetched)
    # Only the write tells new times from corrections. The caller's rollback undoes it.
    if added and series.observations > MAX_OBSERVATIONS:
        raise Problem(
            422,
            f"A series holds at most {MAX_OBSERVATIONS:,} rows, and this upload would bring "
            f"{series_id!r} to {series.observations:,}. Nothing was stored. Upload the recent "
            "part of its history, with these rows, under another id.",
        )
    return Merge(series, created, added, changed, warnings)


def lock_series(
    session: Session, series_id: str, kind: Kind, index: pd.DatetimeIndex, source: str
) -> Series:
    """The series of that id, whatever its kind and source, or else a new and empty one."""
    first, last = to_stored(index[[0, -1]])
    return session.scalars(
        insert(Series)
        .values(
            id=series_id,
            kind=kind,
            source=source,
            dated=index.tz is None,
            observations=0,
            missing=0,
            first_time=first,
            last_time=last,
        )
        # The update takes the row's lock.
        .on_conflict_do_update(index_elements=[Series.id], set_={"dated": Series.dated})
        .returning(Series)
        .execution_options(populate_existing=True)
    ).one()


def write_series(
    session: Session, series: Series, values: TimeSeries, *, whole: bool
) -> tuple[int, int]:
    """Merge into a locked series, or replace it `whole`. Returns the rows added and changed."""
    if whole:
        session.execute(delete(Observation).where(Observation.series_key == series.key))
        series.observations = 0
    before = series.observations
    written = write_observations(session, series, values)
    (
        series.observations,
        series.missing,
        series.has_bars,
        series.first_time,
        series.last_time,
        series.updated_at,
    ) = session.execute(
        select(
            func.count(),
            func.count() - func.count(Observation.value),
            func.count(Observation.high) > 0,
            func.min(Observation.time),
            func.max(Observation.time),
            func.now(),
        ).where(Observation.series_key == series.key)
    ).one()
    if written:
        observations_changed(session, series)
    added = series.observations - before
    return added, written - added


def _on_the_times_of(series: Series, reading: Reading) -> TimeSeries:
    if series.dated and reading.dates is not None:
        return replace(reading.series, times=reading.dates)
    if not series.dated and reading.instants is not None:
        return replace(reading.series, times=reading.instants)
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
    session.execute(delete(CovariateRow).where(CovariateRow.series_key == series.key))
