"""Schedules: forecast requests that workers repeat."""
