"""List the calendars, and set a series' own."""

from pydantic import BaseModel, ConfigDict, Field
from sqlalchemy import func

from app.http.dependencies import Transaction
from app.http.routing import Router
from app.series.intake import calendar_of
from app.series.observations import load_series
from app.series.schemas import SeriesId
from app.series.store import find_series
from volt_core.calendars.markets import PLAIN, check_calendar, exchanges, zone_of
from volt_core.data.times import format_times

router = Router(tags=["calendars"])

SHOWN_TIMES = 5


class CalendarRow(BaseModel):
    name: str
    aliases: list[str]
    time_zone: str | None = Field(description="null unless it is an exchange.")
    description: str


class CalendarSetting(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    calendar: str | None = Field(description="A name from GET /calendars, or null to infer it.")


class SeriesCalendar(BaseModel):
    """With fewer than two values, a series has no frequency and no inferred calendar."""

    calendar: str | None
    inferred: bool
    frequency: str | None
    next_times: list[str] = Field(description="The first times of a forecast made now.")


@router.get("/calendars")
def list_calendars() -> list[CalendarRow]:
    """The plain calendars, and then the exchanges."""
    plain = [
        CalendarRow(name=name, aliases=each.aliases, time_zone=None, description=each.description)
        for name, each in PLAIN.items()
    ]
    return plain + [
        CalendarRow(
            name=name,
            aliases=aliases,
            time_zone=zone_of(name),
            description="An exchange's sessions",
        )
        for name, aliases in exchanges().items()
    ]


@router.put("/series/{series_id}/calendar")
def set_calendar(
    session: Transaction, series_id: SeriesId, body: CalendarSetting
) -> SeriesCalendar:
    """It applies to later forecasts and backtests. No observation changes."""
    name = None if body.calendar is None else check_calendar(body.calendar)
    series = find_series(session, series_id, keep=True)
    series.calendar, series.updated_at = name, func.now()
    latest = load_series(session, series, 2)
    times = latest.ahead(SHOWN_TIMES)
    next_times = [] if times is None else format_times(times)
    return SeriesCalendar(**calendar_of(latest), inferred=not name, next_times=next_times)
