"""Sends all that a process logs, warns or dies of to standard error, in one format."""

import logging
import sys
import threading
from types import TracebackType

from app.ops.logs.formats import JsonFormat, TextFormat
from app.ops.logs.redaction import Redactor
from app.settings import Settings

log = logging.getLogger(__name__)


def configure(settings: Settings, *, default_level: str = "info") -> None:
    as_text = sys.stderr.isatty() if settings.log_format is None else settings.log_format == "text"
    handler = logging.StreamHandler()
    handler.setFormatter((TextFormat if as_text else JsonFormat)(Redactor(settings)))
    # Other libraries stay at warnings, since below that they quote URLs and SQL.
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    for name in ("app", "worker"):
        logging.getLogger(name).setLevel((settings.log_level or default_level).upper())
    logging.captureWarnings(True)
    sys.excepthook = _log_crash
    threading.excepthook = _log_thread_crash


def adopt_uvicorn() -> None:
    """Call once the server is made, which is when uvicorn sets up handlers of its own."""
    for name in ("uvicorn", "uvicorn.access"):
        logging.getLogger(name).handlers.clear()
    # Its log of requests stays off: `app.ops.logs.requests` writes one with ids and no queries.
    logging.getLogger("uvicorn").propagate = True


def _log_crash(
    kind: type[BaseException], error: BaseException, trace: TracebackType | None
) -> None:
    log.critical("The process crashed", exc_info=error)


def _log_thread_crash(crash: threading.ExceptHookArgs) -> None:
    if crash.exc_type is not SystemExit:
        log.error("A thread crashed", exc_info=crash.exc_value)
