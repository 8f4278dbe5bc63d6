"""Restarting of child processes that die."""

import logging
import time
from collections.abc import Iterable

from app.ops.embedded.backoff import backoff
from app.ops.embedded.errors import StartupError
from app.ops.embedded.processes import Child

log = logging.getLogger(__name__)

# A child that lived this long had started well.
_STEADY_SECONDS = 60.0


class Supervisor:
    """Restarts children for as long as it takes, and less often while they keep dying."""

    def __init__(self, children: Iterable[Child]) -> None:
        self._failures = dict.fromkeys(children, 0)

    def check(self) -> None:
        """Call often, on the thread that started the children."""
        for child, failures in self._failures.items():
            status = child.process.poll()
            age = time.monotonic() - child.started_at
            if status is None or age < backoff(failures + 1):
                continue
            self._failures[child] = failures + 1 if age < _STEADY_SECONDS else 0
            log.warning("%s", child.failure(f"ended with status {status}, and is started again"))
            try:
                child.start()
            except StartupError as error:
                log.warning("%s", error)
