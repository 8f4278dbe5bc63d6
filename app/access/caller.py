"""The API key that the running code works for. Jobs and schedules count for it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# The key's id, or empty if there is none.
caller: ContextVar[str] = ContextVar("caller", default="")


@contextmanager
def acting_for(key_id: str | None) -> Iterator[None]:
    token = caller.set(key_id or "")
    try:
        yield
    finally:
        caller.reset(token)
