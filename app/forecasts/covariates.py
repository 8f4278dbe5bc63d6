"""The covariates that a forecast used at each of its steps."""

from dataclasses import replace

import pandas as pd
from fastapi import Response
from pydantic import ConfigDict
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.db.times import from_stored
from app.forecasts.joint_results import read_members
from app.forecasts.models import Member
from app.forecasts.results import Table
from app.forecasts.schemas import SeriesStepRow
from app.http.tables import TableReply, nullable
from volt_core.data.covariate_table import covariate_table, forecast_speed
from volt_core.data.times import format_times
from volt_core.data.units import factor
from volt_core.data.wind_columns import is_speed


class AheadRow(SeriesStepRow):
    """With a column for each covariate, which is null where no row reaches."""

    __pydantic_extra__: dict[str, float | None]
    model_config = ConfigDict(extra="allow")


def answer_covariates(
    session: Session, reply: TableReply, members: list[Member], series_id: str | None
) -> Response:
    """Speeds are stored in m/s whatever the series' unit, so they convert by themselves."""
    scale = factor("m/s", reply.view.unit)
    reply = replace(reply, view=replace(reply.view, unit=None))
    return reply.rows(lambda: _read(session, members, series_id, scale), members[0].forecast_id)


def _read(session: Session, members: list[Member], series_id: str | None, scale: float) -> Table:
    """Every series has the columns of them all."""
    frames = {member.member: _at_steps(session, member) for member in members}
    names = list(dict.fromkeys(name for frame in frames.values() for name in frame))

    def read(_: Session, member: Member) -> Table:
        frame = frames[member.member].reindex(columns=names)
        frame *= [scale if is_speed(name) else 1 for name in names]
        steps, cells = range(1, len(frame) + 1), nullable(frame.to_numpy(float).T)
        return ["time", "step", *names], zip(format_times(frame.index), steps, *cells, strict=True)

    return read_members(session, members, series_id, read)


def load_forecast_speed(session: Session, member: Member) -> pd.Series:
    """For wind, the weather forecast in the series' unit. Otherwise empty."""
    ahead, speed = from_stored(member.times, member.dated), None
    if member.kind == "wind" and _has_covariates(session, member):
        speed = forecast_speed(member.series(), ahead)
    return pd.Series(index=ahead[:0], dtype=float) if speed is None else speed


def _has_covariates(session: Session, member: Member) -> bool:
    """Asked first, since the series can have millions of rows."""
    key = {"forecast_id": member.forecast_id, "member": member.member}
    return bool(session.scalar(select(Member.parts.has_key("covariates")).filter_by(**key)))


def _at_steps(session: Session, member: Member) -> pd.DataFrame:
    if not _has_covariates(session, member):
        return pd.DataFrame(index=from_stored([], member.dated))
    return covariate_table(member.series(), from_stored(member.times, member.dated))
