"""What the rest of the service tells the live record. `app.live.scoring` does the scoring."""

import io

import numpy as np
from sqlalchemy import exists, insert, select, text
from sqlalchemy.orm import Load, Session

from app.db.arrays import literal
from app.db.times import to_stored
from app.db.writes import Write, write_all
from app.forecasts.models import Forecast, Member, Result
from app.live.measures import LEVELS
from app.live.models import Change, Entry
from app.live.quantiles import pack_quantiles
from app.series.models import UPLOAD, Series
from volt_core.evaluation.compared_models import label_model
from volt_core.options import resolve_lookback
from volt_core.result import quantiles_of_sorted

ANCHORS = 6

NOTE_ARRIVAL = text("""
    INSERT INTO live_arrivals (series_key, reached, arrived_at)
    SELECT series_key, time, clock_timestamp() FROM observations
    WHERE series_key = :key AND value IS NOT NULL AND time > (
        SELECT coalesce(max(reached), '-infinity') FROM live_arrivals WHERE series_key = :key
    )
    ORDER BY time DESC LIMIT 1
""")

# `known` is the latest observation that whoever made the request could have seen. What a provider
# sent after the request was public before it, and a request from before the record began has no
# arrival to go by. Nothing is entered if the series has been deleted.
ENTER = """
    WITH subject AS (
        SELECT series_key, origin, times FROM forecast_members JOIN series ON key = series_key
        WHERE forecast_id = :forecast_id AND member = :member FOR KEY SHARE OF series
    ), arrivals AS NOT MATERIALIZED (
        SELECT * FROM live_arrivals WHERE series_key = (SELECT series_key FROM subject)
    ), seen AS (
        SELECT CASE WHEN :replay AND (:fetched OR max(reached) IS NULL)
            THEN (SELECT max(reached) FROM arrivals) ELSE max(reached) END AS known
        FROM arrivals WHERE arrived_at <= :requested_at
    ), change AS (
        INSERT INTO live_changes (series_key) SELECT series_key FROM subject
    )
    INSERT INTO live_scores (
        forecast_id, member, series_key, model, requested_at, origin, known_steps, anchor_times,
        anchor_values, times, first_time, last_time, quantiles, adjustment, latest, schedule_id
    )
    SELECT :forecast_id, :member, series_key, :model, :requested_at, origin,
        width_bucket(coalesce(known, origin), times), :anchor_times, :anchor_values, times,
        :first_time, times[cardinality(times)], :quantiles, 1, :latest, :schedule_id
    FROM subject, seen ON CONFLICT DO NOTHING
"""


def observations_changed(session: Session, series: Series) -> None:
    """Call after writing observations, in that transaction. It reads no forecast."""
    session.execute(NOTE_ARRIVAL, {"key": series.key})
    session.execute(insert(Change).values(series_key=series.key))


def member_entry(forecast: Forecast, member: Member, quantiles: np.ndarray) -> Write:
    """For the transaction that stores its result. `quantiles` are at LEVELS."""
    history = member.series()
    assert history.times is not None
    anchor_times = to_stored(history.times[-ANCHORS:])
    entry = {
        "forecast_id": member.forecast_id,
        "member": member.member,
        "model": _label(forecast, member),
        "replay": forecast.as_of is not None,
        "fetched": member.source != UPLOAD,
        "requested_at": forecast.created_at,
        "latest": forecast.latest,
        "schedule_id": forecast.schedule_id,
        "anchor_times": literal(anchor_times),
        "anchor_values": literal(history.values[-ANCHORS:].tolist()),
        "first_time": anchor_times[0],
        "quantiles": pack_quantiles(quantiles, member.kind),
    }
    return Write(ENTER, entry)


def enrol(session: Session, series_key: int) -> None:
    """Enter those of a series' forecasts that have paths and no entry."""
    entered = exists().where(Entry.forecast_id == Member.forecast_id, Entry.member == Member.member)
    missing = select(Member).join(Result).where(~entered, Result.paths.is_not(None))
    for member in session.scalars(missing.where(Member.series_key == series_key)).all():
        # All in one statement, since the forecast may be deleted at any moment.
        row = session.execute(
            select(Forecast, Member, Result.paths)
            .select_from(Member)
            .join(Forecast)
            .join(Result)
            .where(Member.forecast_id == member.forecast_id, Member.member == member.member)
            .options(Load(Member).undefer_group("sent"))
        ).one_or_none()
        if row is not None and row.paths is not None:
            quantiles = quantiles_of_sorted(np.sort(np.load(io.BytesIO(row.paths)), axis=0), LEVELS)
            write_all(session, member_entry(row.Forecast, member, quantiles))


def _label(forecast: Forecast, member: Member) -> str:
    labelled = label_model(forecast.model, member.kind, forecast.horizon, None)
    label = labelled.label
    defaults = [resolve_lookback(labelled.options, None, weather) for weather in (False, True)]
    if forecast.lookback not in defaults:
        label = _with_option(label, f"lookback={forecast.lookback}")
    return _with_option(label, "joint") if forecast.joint else label


def _with_option(label: str, option: str) -> str:
    return f"{label[:-1]},{option})" if label.endswith(")") else f"{label}({option})"
