"""Long arrays to and from Postgres, without psycopg's loop over their items."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pydantic_core import to_json
from sqlalchemy import ARRAY, DateTime, Dialect, Double, TypeDecorator

from app.db.times import POSTGRES_EPOCH

# What `array_send` puts before the items of a flat array. An empty one is shorter than this.
_HEADER_BYTES = 20


def literal(items: Sequence[Any] | None) -> str | None:
    """Of numbers, times or UUIDs."""
    return None if items is None else f"{{{to_json(items)[1:-1].decode()}}}"


class LongArray(TypeDecorator[list[Any]]):
    """A flat array that is sent as one literal."""

    impl = ARRAY
    cache_ok = True

    def bind_processor(self, dialect: Dialect) -> Callable[[list[Any] | None], str | None]:
        return literal

    def result_processor(self, dialect: Dialect, coltype: object) -> None:
        """psycopg's list is already what is wanted."""


FLOATS = LongArray(Double, dimensions=1)
TIMES = LongArray(DateTime(timezone=True), dimensions=1)


def unpack_floats(sent: bytes) -> np.ndarray:
    """From the `array_send` of an array with no nulls."""
    return _items(sent, ">f8").astype(float)


def unpack_ticks(sent: bytes) -> np.ndarray:
    """Times in UTC, as datetime64[us]."""
    return POSTGRES_EPOCH + _items(sent, ">i8").astype("timedelta64[us]")


def _items(sent: bytes, dtype: str) -> np.ndarray:
    items = memoryview(sent)[_HEADER_BYTES:]
    return np.frombuffer(items, [("size", ">i4"), ("item", dtype)])["item"]
