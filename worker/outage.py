"""Riding out a server's outage."""

import logging
from types import TracebackType

log = logging.getLogger(__name__)


class Outage:
    """A context that absorbs one server's errors, and logs only their start and their end."""

    def __init__(self, server: str, errors: type[Exception] | tuple[type[Exception], ...]) -> None:
        self._server = server
        self._errors = errors
        self.ongoing = False

    def __enter__(self) -> None:
        return None

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> bool:
        failed = isinstance(error, self._errors)
        if failed and not self.ongoing:
            cause = str(error).partition("\n")[0]
            log.warning("%s is not usable; the worker keeps trying: %s", self._server, cause)
            self.ongoing = True
        elif error is None and self.ongoing:
            log.info("%s is back", self._server)
            self.ongoing = False
        return failed
