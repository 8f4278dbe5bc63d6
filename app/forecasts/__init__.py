"""Forecasts: requests, the data they saw, their results, and their routes."""
