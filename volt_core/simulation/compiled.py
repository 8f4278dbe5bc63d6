"""The one place that says how sweeps are compiled."""

from collections.abc import Callable
from typing import Any

from numba import njit


def compiled(function: Callable[..., Any]) -> Any:
    """After changing a callee in another file, delete the caller's cache: numba cannot tell."""
    # The numpy error model drops the zero check on division, which lets loops vectorise.
    settings: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    try:
        return njit(cache=True, **settings)(function)
    except RuntimeError:  # no folder can hold the cache, so each process compiles for itself
        return njit(**settings)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """For the body of a compiled loop, which can be vectorised only if it makes no call."""
    return njit(error_model="numpy", forceinline=True)(function)
