"""Saved books and fleets: their holdings, their latest risk and their record."""
