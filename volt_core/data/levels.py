"""Quantile levels, and the names of their columns."""

from collections.abc import Iterable
from decimal import Decimal

from volt_core.errors import OptionError

DEFAULT_LEVELS = (0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975)
LEVEL_DECIMALS = 9


def tidy_levels(levels: Iterable[float]) -> list[float]:
    """In order, and each once. Rounding turns a computed 0.15000000000000002 into p15."""
    tidy = sorted({round(float(level), LEVEL_DECIMALS) for level in levels})
    if not all(0 < level < 1 for level in tidy):
        raise OptionError(f"Keep levels at least 1e-{LEVEL_DECIMALS} away from 0 and from 1")
    return tidy


def level_name(level: float) -> str:
    """0.05 is `p5`, and 0.975 is `p97_5`."""
    percent = (Decimal(str(level)) * 100).normalize()
    return f"p{percent:f}".replace(".", "_")
