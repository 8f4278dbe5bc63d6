"""Backtests: models compared over many series, with their stored reports and routes."""
