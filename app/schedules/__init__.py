"""Schedules: forecasts and batches that workers repeat."""
