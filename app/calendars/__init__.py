"""Which times follow a series' last observation."""

from app.calendars.inference import check_calendar, infer_calendar
from app.calendars.rules import Calendar

__all__ = ["Calendar", "check_calendar", "infer_calendar"]
