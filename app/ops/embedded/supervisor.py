"""Restarting of child processes that die."""

import logging
import time
from collections.abc import Iterable

from app.ops.embedded.processes import Child

log = logging.getLogger(__name__)

_PAUSE_SECONDS = 1.0  # between two starts of one child
_STEADY_SECONDS = 60.0
_MAX_FAILED_STARTS = 3


class Supervisor:
    """Restarts children, but gives up on one that keeps refusing to start."""

    def __init__(self, children: Iterable[Child]) -> None:
        self._failed_starts = dict.fromkeys(children, 0)

    def check(self) -> None:
        """Call often, on the thread that started the children."""
        for child in self._failed_starts:
            status = child.process.poll()
            age = time.monotonic() - child.started_at
            if status is None or age < _PAUSE_SECONDS:
                continue
            # A negative status is a signal, which says nothing about the child's own health.
            refused = status > 0 and age < _STEADY_SECONDS
            self._failed_starts[child] = self._failed_starts[child] + 1 if refused else 0
            if self._failed_starts[child] == _MAX_FAILED_STARTS:
                raise child.failure(f"failed to start {_MAX_FAILED_STARTS} times in a row")
            log.warning("%s ended with status %d. Starting it again.", child.name, status)
            child.start()
