"""Quantile levels, and the names of their columns."""

from decimal import Decimal

DEFAULT_LEVELS = (0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975)


def level_name(level: float) -> str:
    """0.05 is `p5`, and 0.975 is `p97_5`."""
    percent = (Decimal(str(level)) * 100).normalize()
    return f"p{percent:f}".replace(".", "_")
