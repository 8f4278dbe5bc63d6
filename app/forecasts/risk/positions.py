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
from app.forecasts.results import load_paths
from app.forecasts.risk.curves import parse_curves
from app.forecasts.risk.questions import Question, parse_amounts
from app.forecasts.store import find_forecast, finished_members
from app.forecasts.units import read_settings
from app.http.problems import Problem
from app.portfolios.store import find_portfolio
from volt_core.calendars import Calendar
from volt_core.risk.assets import Asset
from volt_core.risk.portfolios import Portfolio
from volt_core.risk.positions import Allocation, Amounts, Position, allocate, hold


class Holdings:
    """The series that a question is about. Their paths are read when they are held."""

    def __init__(
        self, session: Session, forecast_id: uuid.UUID, question: Question, saved: Portfolio | None
    ) -> None:
        members = finished_members(session, forecast_id, question.series_id)
        forecast = session.get_one(Forecast, forecast_id)
        if question.step and question.step > forecast.horizon:
            raise Problem(
                422, f"step is {question.step}, but this forecast ends at step {forecast.horizon}."
            )
        self._session, self._question, self._first = session, question, members[0]
        self._saved = saved
        self._curves = parse_curves(question, forecast.series_ids)
        self._assets = _assets(session, forecast, members)
        self.times = from_stored(members[0].times, members[0].dated)

    def position(self, unit: str | None, calendar: Calendar | None = None) -> Position:
        held = self.allocation(unit).position(times=self.times, calendar=calendar)
        self._session.commit()  # The sums need no connection.
        return held

    def allocation(self, unit: str | None) -> Allocation:
        question, count = self._question, len(self._assets)
        units: Amounts = None
        shares: Amounts = None
        value = question.value
        if self._saved:
            units, shares, value = self._saved.units, self._saved.shares, value or self._saved.value
        elif question.units:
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
                "with units=ID:AMOUNT, shares=ID:FRACTION, portfolio=total or portfolio=equal, "
                "or name a saved portfolio with portfolio_id.",
            )
        return allocate(self._assets, units, shares, value, curve=self._curves, unit=unit)

    def sites(self, unit: str | None) -> Iterator[Position]:
        """Each series alone, one at a time."""
        how: dict[str, Any] = {"curve": self._curves, "unit": unit, "times": self.times}
        value = self._question.value
        return (hold(self._assets, {name: 1.0}, None, value, **how) for name in self._assets)

    def calendar(self) -> Calendar | None:
        return self._first.full_calendar()


def saved_portfolio(
    session: Session, forecast_id: uuid.UUID, question: Question
) -> Portfolio | None:
    """The one that the question is about: as the forecast kept it, or else as it is now."""
    if question.positions and not question.portfolio_id:
        return None
    forecast = find_forecast(session, forecast_id)
    if question.portfolio_id in (None, forecast.portfolio_id):
        return Portfolio.model_validate(forecast.portfolio) if forecast.portfolio else None
    return Portfolio.model_validate(find_portfolio(session, str(question.portfolio_id)).holdings)


def _assets(session: Session, forecast: Forecast, members: list[Member]) -> dict[str, Asset]:
    """The last observations are picked out in Postgres, since a history can have millions."""
    seen = Grouping(func.array_remove(Member.history_values, None, type_=FLOATS))
    chosen = Member.forecast_id == forecast.id, Member.member.in_([m.member for m in members])
    # The fit names its own start if the last value may be a fault.
    own = Result.forecast_id == Member.forecast_id, Result.member == Member.member
    mended, balanced = (
        select(Result.parameters[name].as_float()).where(*own).scalar_subquery()
        for name in ("start", "balanced_steps")
    )
    last = func.coalesce(mended, Member.last_value, seen[func.cardinality(seen)])
    rows = session.execute(select(Member.member, last, balanced).where(*chosen))
    starts = {number: (start, int(steps or 0)) for number, start, steps in rows}
    settings = {name: rest for name, *rest in read_settings(session, *chosen)}
    origin, model = max(member.origin for member in forecast.members), forecast.model["name"]
    assets = {}
    for member in members:
        (start, steps), (unit, timezone) = starts[member.member], settings[member.series_id]
        load = partial(load_paths, session, member)
        stale = member.origin < origin
        assets[member.series_id] = Asset(
            start, member.kind, model, load, unit, timezone, stale, steps
        )
    return assets
