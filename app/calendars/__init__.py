"""The times at which a series is expected: those it missed, and those that follow its end."""

from app.calendars.grid import Calendar
from app.calendars.inference import infer_calendar, on_own_grid
from app.calendars.markets import check_calendar

__all__ = ["Calendar", "check_calendar", "infer_calendar", "on_own_grid"]
