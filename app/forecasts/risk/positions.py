"""The position that a question names, summed from stored paths one series at a time."""

import uuid
from functools import partial

from sqlalchemy import Grouping, func, select
from sqlalchemy.orm import Session

from app.db.arrays import FLOATS
from app.db.times import from_stored
from app.forecasts.models import Forecast, Member
from app.forecasts.results import load_paths
from app.forecasts.risk.questions import Question, parse_amounts
from app.forecasts.store import finished_members
from app.http.problems import Problem
from volt_core.data.times import format_times
from volt_core.risk.positions import Asset, Position, hold


def load_position(
    session: Session, forecast_id: uuid.UUID, question: Question
) -> tuple[Position, list[str]]:
    """With the time of each step."""
    members = finished_members(session, forecast_id, question.series_id)
    forecast = session.get_one(Forecast, forecast_id)
    if question.step and question.step > forecast.horizon:
        raise Problem(
            422, f"step is {question.step}, but this forecast ends at step {forecast.horizon}."
        )
    starts, model = _last_observations(session, members), forecast.model["name"]
    assets = {
        member.series_id: Asset(
            starts[member.member], member.kind, model, partial(load_paths, session, member)
        )
        for member in members
    }
    units: dict[str, float] | float | None = None
    shares: dict[str, float] | float | None = None
    if question.units:
        units = parse_amounts(question.units)
    elif question.shares:
        shares = parse_amounts(question.shares)
    elif question.portfolio == "equal":
        shares = 1 / len(members)
    elif question.portfolio == "total" or len(members) == 1:
        units = 1.0
    else:
        raise Problem(
            422,
            f"This forecast has {len(members)} series. Choose one with series_id, or hold several "
            "with units=ID:AMOUNT, shares=ID:FRACTION, portfolio=total or portfolio=equal.",
        )
    times = format_times(from_stored(members[0].times, members[0].dated))
    return hold(assets, units, shares, question.value), times


def _last_observations(session: Session, members: list[Member]) -> dict[int, float]:
    """Picked out in Postgres, since a history can have millions of values."""
    seen = Grouping(func.array_remove(Member.history_values, None, type_=FLOATS))
    rows = session.execute(
        select(Member.member, seen[func.cardinality(seen)]).where(
            Member.forecast_id == members[0].forecast_id,
            Member.member.in_([member.member for member in members]),
        )
    )
    return dict(rows.all())
