"""What every worker does beside its jobs: schedules, scoring, summaries and retention.

Each chore imports its domain only once it has work, since pandas and the calendars would add
seconds to every worker's start.
"""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from redis import Redis
from sqlalchemy import Engine, text
from sqlalchemy.exc import OperationalError, ProgrammingError
from sqlalchemy.orm import Session

from app.db import transaction
from app.jobs.queue import enqueue_all
from app.ops.embedded.disk import shortage
from app.settings import Settings
from worker.outage import Outage

log = logging.getLogger(__name__)

SECONDS_BETWEEN_ROUNDS = 1.0
# Its searches read every old row that has to stay, and nothing in it is urgent.
SECONDS_BETWEEN_EXPIRIES = 60.0
# The overview catches up by itself when it is read, so this only keeps that short.
SECONDS_BETWEEN_SUMMARIES = 10.0


class Chore(threading.Thread):
    """Does some work at an interval. Locks in Postgres share it out between workers."""

    def __init__(
        self, name: str, work: Callable[[], None], pause: float = SECONDS_BETWEEN_ROUNDS
    ) -> None:
        super().__init__(name=name, daemon=True)
        self._work = work
        self._pause = pause
        self._postgres = Outage(f"Postgres, for {name},", (OperationalError, ProgrammingError))
        self._stopping = threading.Event()

    def run(self) -> None:
        pause = SECONDS_BETWEEN_ROUNDS
        while not self._stopping.wait(pause):
            pause = self._pause
            try:
                with self._postgres:
                    self._work()
            except Exception:
                # A dead thread would leave a worker that looks well and never does this again.
                log.exception("A round of %s failed", self.name)

    def stop(self) -> None:
        """A round that the exit cuts short is rolled back, and another worker does it."""
        self._stopping.set()


def fire_schedules(engine: Engine, redis: Redis, settings: Settings) -> None:
    if shortage(settings) or not _any(engine, "schedules WHERE next_run_at <= now()"):
        return
    from app.schedules.firing import claim_due, fire

    while True:
        with _brief_transaction(engine) as session:
            schedule = claim_due(session)
            if schedule is None:
                return
            jobs = fire(session, schedule, settings)
        if jobs:
            log.info("Schedule %s queued job %s, of %d", schedule.id, jobs[0], len(jobs))
        else:
            log.warning("Schedule %s was refused: %s", schedule.id, schedule.refusal)
        enqueue_all(redis, jobs)


def review_runs(engine: Engine) -> None:
    if not _any(engine, "schedules WHERE review_due"):
        return
    from app.schedules.firing import claim_unreviewed
    from app.schedules.run_notices import review

    while True:
        with _brief_transaction(engine) as session:
            schedule = claim_unreviewed(session)
            if schedule is None:
                return
            review(session, schedule)


def send_webhooks(engine: Engine, settings: Settings) -> None:
    if _any(engine, "webhook_deliveries WHERE next_attempt_at <= now()"):
        from app.webhooks.sending import send_due

        send_due(engine, settings)


def score_arrivals(engine: Engine) -> None:
    if not _any(engine, "live_changes"):
        return
    from app.live.scoring import pending_series, update_scores

    with transaction(engine) as session:
        keys = pending_series(session)
    for key in keys:
        with _brief_transaction(engine) as session:
            update_scores(session, key, wait=False)


def summarise_series(engine: Engine) -> None:
    if not _any(engine, "overview_changes"):
        return
    from app.overview.summaries import refresh_outdated

    with Session(engine) as session:
        refresh_outdated(session)


def _any(engine: Engine, rows: str) -> bool:
    with engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        return bool(connection.scalar(text(f"SELECT EXISTS (SELECT FROM {rows})")))


@contextmanager
def _brief_transaction(engine: Engine) -> Iterator[Session]:
    """Postgres ends it, and frees its locks, if the worker freezes inside it."""
    with transaction(engine) as session:
        session.execute(text("SET LOCAL idle_in_transaction_session_timeout = '60s'"))
        yield session
