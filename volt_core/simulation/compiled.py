"""The one place that says how sweeps are compiled."""

from collections.abc import Callable
from typing import Any

from numba import njit
from numba.extending import overload


def compiled(function: Callable[..., Any]) -> Any:
    # The numpy error model drops the zero check on division, which lets loops vectorise.
    settings: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    try:
        return njit(cache=True, **settings)(function)
    except RuntimeError:  # no folder can hold the cache, so each process compiles for itself
        return njit(**settings)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """For the body of a compiled loop, which can be vectorised only if it makes no call."""
    return njit(error_model="numpy", forceinline=True)(function)


def assign(row: Any, values: Any) -> None:
    """`row[:] = values`, which numba would compile to a division for each element."""
    row[:] = values


@overload(assign)
def _assign(row: Any, values: Any) -> Callable[..., None]:
    def loop(row: Any, values: Any) -> None:
        for i in range(len(row)):
            row[i] = values[i]

    return loop
