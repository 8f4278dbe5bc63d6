"""The position that a question names, summed from stored paths one series at a time."""

import uuid
from collections.abc import Iterator
from functools import partial
from typing import Any

from sqlalchemy import Grouping, func, select
from sqlalchemy.orm import Session

from app.db.arrays import FLOATS
from app.db.times import from_stored
from app.forecasts.models import Forecast, Member, Result
from app.forecasts.results import load_paths, load_recent_history
from app.forecasts.risk.curves import parse_curves
from app.forecasts.risk.questions import Question, parse_amounts
from app.forecasts.store import finished_members
from app.forecasts.units import read_settings
from app.http.problems import Problem
from volt_core.calendars import Calendar
from volt_core.risk.assets import Asset
from volt_core.risk.positions import Position, hold

# Enough to infer the calendar of a forecast that stored none.
_RECENT_STEPS = 200


class Holdings:
    """The series that a question is about. Their paths are read when they are held."""

    def __init__(self, session: Session, forecast_id: uuid.UUID, question: Question) -> None:
        members = finished_members(session, forecast_id, question.series_id)
        forecast = session.get_one(Forecast, forecast_id)
        if question.step and question.step > forecast.horizon:
            raise Problem(
                422, f"step is {question.step}, but this forecast ends at step {forecast.horizon}."
            )
        self._session, self._question, self._first = session, question, members[0]
        self._curves = parse_curves(question, forecast.series_ids)
        self._assets = _assets(session, forecast, members)
        self.times = from_stored(members[0].times, members[0].dated)

    def position(self, unit: str | None, calendar: Calendar | None = None) -> Position:
        question, count = self._question, len(self._assets)
        units: dict[str, float] | float | None = None
        shares: dict[str, float] | float | None = None
        if question.units:
            units = parse_amounts(question.units)
        elif question.shares:
            shares = parse_amounts(question.shares)
        elif question.portfolio == "equal":
            shares = 1 / count
        elif question.portfolio == "total" or count == 1:
            units = 1.0
        else:
            raise Problem(
                422,
                f"This forecast has {count} series. Choose one with series_id, or hold several "
                "with units=ID:AMOUNT, shares=ID:FRACTION, portfolio=total or portfolio=equal.",
            )
        held = self._hold(units, shares, unit=unit, calendar=calendar)
        self._session.commit()  # The sums need no connection.
        return held

    def sites(self, unit: str | None) -> Iterator[Position]:
        """Each series alone, one at a time."""
        return (self._hold({name: 1.0}, None, unit=unit) for name in self._assets)

    def calendar(self) -> Calendar | None:
        recent = load_recent_history(self._session, self._first, _RECENT_STEPS)
        calendar = self._first.series(recent).observed().calendar
        return calendar if isinstance(calendar, Calendar) else None

    def _hold(self, units: Any, shares: Any, **how: Any) -> Position:
        value = self._question.value
        return hold(self._assets, units, shares, value, curve=self._curves, times=self.times, **how)


def _assets(session: Session, forecast: Forecast, members: list[Member]) -> dict[str, Asset]:
    """The last observations are picked out in Postgres, since a history can have millions."""
    seen = Grouping(func.array_remove(Member.history_values, None, type_=FLOATS))
    chosen = Member.forecast_id == forecast.id, Member.member.in_([m.member for m in members])
    # The fit names its own start if the last value may be a fault.
    own = Result.forecast_id == Member.forecast_id, Result.member == Member.member
    mended = select(Result.parameters["start"].as_float()).where(*own).scalar_subquery()
    last = func.coalesce(mended, Member.last_value, seen[func.cardinality(seen)])
    rows = session.execute(select(Member.member, last).where(*chosen))
    starts = dict(rows.all())
    settings = {name: rest for name, *rest in read_settings(session, *chosen)}
    origin, model = max(member.origin for member in forecast.members), forecast.model["name"]
    assets = {}
    for member in members:
        start, (unit, timezone) = starts[member.member], settings[member.series_id]
        load = partial(load_paths, session, member)
        stale = member.origin < origin
        assets[member.series_id] = Asset(start, member.kind, model, load, unit, timezone, stale)
    return assets
