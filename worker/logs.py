"""The logs of a worker and its compute process."""

import logging
from contextlib import AbstractContextManager

from app.ops.logs import setup
from app.ops.logs.context import working_for
from app.settings import Settings
from worker.attempts import Attempt
from worker.channel import Message

log = logging.getLogger("worker.jobs")


def configure() -> None:
    setup.configure(Settings())


def about(attempt: Attempt) -> AbstractContextManager[None]:
    """Lines that are logged inside it name the job, and the request that made the job."""
    return working_for(attempt.request_id, attempt.job_id)


def started(attempt: Attempt) -> None:
    fields = {"kind": attempt.kind, "attempt": attempt.number}
    message = "Job %s: starting attempt %d"
    log.info(message, attempt.job_id, attempt.number, extra={"fields": fields})


def ended(attempt: Attempt, outcome: Message, seconds: float) -> None:
    fields = {
        "kind": attempt.kind,
        "attempt": attempt.number,
        "outcome": outcome.type,
        "seconds": round(seconds, 6),
    }
    log.log(
        logging.WARNING if outcome.type in ("failed", "raised", "lost") else logging.INFO,
        "Job %s: attempt %d %s after %.3f s%s",
        attempt.job_id,
        attempt.number,
        outcome.type,
        seconds,
        f": {outcome.body}" if outcome.body else "",
        extra={"fields": fields},
    )
