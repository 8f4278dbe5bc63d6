"""The times at which a series is expected: those it missed, and those that follow its end."""

from volt_core.calendars.grid import Calendar
from volt_core.calendars.markets import check_calendar

__all__ = ["Calendar", "check_calendar"]
