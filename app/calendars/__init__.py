"""Which times follow a series' last observation."""

from app.calendars.inference import infer_calendar
from app.calendars.rules import Calendar

__all__ = ["Calendar", "infer_calendar"]
