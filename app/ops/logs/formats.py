"""A record as JSON or as text. In neither can a message start a line of its own."""

import json
import logging
import socket
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from app.ops.logs import context

MAX_CHARACTERS = 2000


class _Format(logging.Formatter):
    def __init__(self, redact: Callable[[str], str]) -> None:
        super().__init__()
        self._redact = redact
        self._host = socket.gethostname()

    def _entry(self, record: logging.LogRecord) -> dict[str, Any]:
        """A caller adds to it with `extra={"fields": {...}}`."""
        told = {
            "message": record.getMessage().rstrip(),
            "request_id": context.request_id.get(),
            "job_id": context.job_id.get(),
            **getattr(record, "fields", {}),
        }
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            **{name: self._clean(value) for name, value in told.items() if value is not None},
            "host": self._host,
            "pid": record.process,
        }
        if record.exc_info:
            entry["exception"] = self._redact(self.formatException(record.exc_info))
        return entry

    def _clean(self, value: object) -> object:
        # Cut last, since half a secret would not be recognised.
        is_number = isinstance(value, int | float)
        return value if is_number else self._redact(str(value))[:MAX_CHARACTERS]


class JsonFormat(_Format):
    def format(self, record: logging.LogRecord) -> str:
        return json.dumps(self._entry(record))


class TextFormat(_Format):
    def format(self, record: logging.LogRecord) -> str:
        entry = self._entry(record)
        request = f" [{entry['request_id']}]" if "request_id" in entry else ""
        start = f"{self.formatTime(record)} {record.levelname} {record.name}{request}"
        lines = [f"{start}: {entry['message']}"]
        if "exception" in entry:
            lines += [f"  | {line}" for line in entry["exception"].split("\n")]
        return "\n".join(map(_printable, lines))


def _printable(text: str) -> str:
    """Escapes line breaks, terminal codes and marks that turn text around."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
