"""The live record of a series, and the outcomes of a forecast."""

from datetime import datetime
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import betaincinv
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.db.times import from_stored
from app.forecasts.models import Member
from app.forecasts.results import Table, columns_of
from app.http.problems import Problem
from app.live.models import Entry
from app.live.schemas import ActualRow, LiveCalibration, LiveLead, LiveModel
from app.series.models import Series
from volt_core.data.kinds import score_scale
from volt_core.data.times import format_times
from volt_core.evaluation.reports import CurvePoint
from volt_core.evaluation.scores import PERCENTILES, PointScores, averages, calibration_curve
from volt_core.evaluation.skill import CONFIDENCE, MIN_WINDOWS, THIN_WINDOWS, time_slots

NO_EVIDENCE = (
    "There is no live evidence yet: no forecast has an outcome that arrived after it was requested."
)
SCORES = ("rank", "crps", "absolute_error")


def read_actuals(session: Session, member: Member) -> Table:
    entry = session.get(Entry, (member.forecast_id, member.member))
    if entry is None:
        raise Problem(
            404,
            f"Series {member.series_id!r} was deleted, and this forecast's outcomes with it. "
            "Its /bands and /history remain.",
        )
    steps = range(1, len(entry.times) + 1)
    columns = (entry.outcome, entry.rank, entry.crps, entry.absolute_error)
    rows = zip(
        format_times(from_stored(entry.times, member.dated)),
        steps,
        *(column or repeat(None) for column in columns),
        repeat(entry.adjustment),
        [step > entry.known_steps for step in steps],
    )
    return columns_of(ActualRow), rows


def read_record(
    session: Session, series: Series, model: str | None, since: datetime | None
) -> LiveCalibration:
    points = _live_points(session, series, model, since)
    about = {"series_id": series.id, "scale": score_scale(series.kind).name}
    if points.empty:
        return LiveCalibration(**about, summary=NO_EVIDENCE, curve=[], by_lead=[], by_model=[])
    curve = zip(PERCENTILES, calibration_curve(points["rank"].to_numpy()), strict=True)
    return LiveCalibration(
        **about,
        **_evidence(points),
        curve=[CurvePoint(nominal=nominal, observed=observed) for nominal, observed in curve],
        by_lead=[LiveLead(step=step, **_averages(each)) for step, each in points.groupby("step")],
        by_model=[
            LiveModel(model=label, **_evidence(each)) for label, each in points.groupby("model")
        ],
    )


def _live_points(
    session: Session, series: Series, model: str | None, since: datetime | None
) -> pd.DataFrame:
    """A row for each outcome that counts: of a model's repeats at an origin, the first request."""
    query = (
        select(
            *(Entry.model, Entry.origin, Entry.last_outcome_time.label("end"), Entry.known_steps),
            *(Entry.rank, Entry.crps, Entry.absolute_error),
        )
        .where(Entry.series_key == series.key, Entry.last_outcome_time.is_not(None))
        .order_by(Entry.requested_at, Entry.forecast_id)
    )
    if since is not None:
        query = query.where(Entry.origin >= since)
    rows = [
        row
        for row in session.execute(query)
        if model in (None, row.model, row.model.partition("(")[0])
    ]
    if not rows:
        return pd.DataFrame()
    entries = pd.DataFrame(
        [(r.model, r.origin.timestamp(), r.end.timestamp(), r.known_steps) for r in rows],
        columns=["model", "start", "end", "known_steps"],
    )
    horizons = [len(row.rank) for row in rows]
    points = entries.loc[entries.index.repeat(horizons)].reset_index(names="entry")
    points["step"] = points.groupby("entry").cumcount() + 1
    for name in SCORES:
        points[name] = np.concatenate([np.array(getattr(row, name), float) for row in rows])
    live = points[points["rank"].notna() & (points["step"] > points["known_steps"])]
    return live.drop_duplicates(["model", "start", "step"])


def _averages(points: pd.DataFrame) -> dict[str, Any]:
    scores = {name: points[name].to_numpy() for name in SCORES}
    return averages(PointScores(**scores, nll=np.full(len(points), np.nan)))


def _evidence(points: pd.DataFrame) -> dict[str, Any]:
    forecasts = points.groupby("entry").agg(
        start=("start", "first"), end=("end", "first"), points=("step", "size")
    )
    slots = time_slots(forecasts[["start", "end"]].to_numpy())
    # Kish's effective count, as in a backtest.
    weights = np.bincount(slots, forecasts["points"])
    windows = round(weights.sum() ** 2 / (weights**2).sum())
    figures = _averages(points)
    return figures | {
        "forecasts": len(forecasts),
        "independent_windows": windows,
        "summary": describe_coverage(figures["coverage"]["90"], len(points), windows),
    }


def describe_coverage(share: float, points: int, windows: int) -> str:
    """What the 90% band's coverage supports, counting each window as a single trial."""
    found = (
        f"The 90% band held {share:.0%} of {points:,} outcome{'s' * (points != 1)}, "
        f"over {windows:,} independent window{'s' * (windows != 1)}."
    )
    if windows < MIN_WINDOWS:
        return f"{found} The evidence is too thin to judge: that needs {MIN_WINDOWS} windows."
    # The Clopper-Pearson interval.
    held, missed, tail = share * windows, (1 - share) * windows, (1 - CONFIDENCE) / 2
    if missed and betaincinv(held + 1, missed, 1 - tail) < 0.9:
        found += " That is fewer than chance explains: the bands were too narrow or off centre."
    elif held and betaincinv(held, missed + 1, tail) > 0.9:
        found += " That is more than chance explains: the bands were too wide."
    else:
        found += " Calibrated bands could give that by chance."
    if windows < THIN_WINDOWS:
        found += " The evidence is thin, so treat every figure here as rough."
    return found
