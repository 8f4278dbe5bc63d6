"""The fields that requests for forecasts, batches and backtests share."""

import secrets
from typing import Annotated

from pydantic import AfterValidator, Field

from volt_core.data.series import MIN_OBSERVATIONS
from volt_core.data.times import parse_time


def _is_a_time(text: str) -> str:
    parse_time(text)
    return text


AsOf = Annotated[str, AfterValidator(_is_a_time)]
Horizon = Annotated[int, Field(ge=1, le=10_000)]
Lookback = Annotated[int, Field(ge=MIN_OBSERVATIONS, le=1_000_000)]
PathCount = Annotated[int, Field(ge=10, le=100_000)]
Seed = Annotated[int, Field(ge=0, lt=2**63)]


def resolve_seed(seed: int | None) -> int:
    """A chosen one is small enough to pass through a spreadsheet or JavaScript unchanged."""
    return secrets.randbits(31) if seed is None else seed
