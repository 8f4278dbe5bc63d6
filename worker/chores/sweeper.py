"""Recovery of jobs that lost their worker or their place in Redis, and upkeep of the metrics."""

import logging
import threading

from redis import RedisError
from sqlalchemy import Engine
from sqlalchemy.exc import DBAPIError

from app.jobs.queue import MAX_WAKE_UPS
from app.ops.health import counters
from app.ops.logs.context import working_for
from worker.attempts import Attempts
from worker.outage import Outage
from worker.supervisor.consumer import Consumer
from worker.supervisor.presence import Presence

log = logging.getLogger(__name__)


class Sweeper(threading.Thread):
    """Recovers lost jobs. Every worker runs one, since sweeping twice does no harm."""

    def __init__(
        self,
        engine: Engine,
        attempts: Attempts,
        consumer: Consumer,
        presence: Presence,
        interval: float,
    ) -> None:
        super().__init__(name="sweeper", daemon=True)
        self._engine = engine
        self._attempts = attempts
        self._consumer = consumer
        self._presence = presence
        self._interval = interval
        self._postgres = Outage("Postgres", DBAPIError)
        self._redis = Outage("Redis", RedisError)
        self._stopping = threading.Event()

    def run(self) -> None:
        while not self._stopping.is_set():
            try:
                self._sweep()
            except Exception:
                # A dead thread would leave a worker that looks well and recovers no job.
                log.exception("A sweep failed")
            self._stopping.wait(self._interval)
        with self._redis:
            self._consumer.register_death()
        with self._postgres:
            self._presence.remove()

    def stop(self) -> None:
        self._stopping.set()
        self.join(timeout=1)

    def _sweep(self) -> None:
        queued = []
        with self._postgres:
            # An outage lapses the leases of healthy workers too. They get one round to renew.
            if not self._postgres.ongoing:
                for job_id, request_id in self._attempts.lose_lapsed().items():
                    with working_for(request_id, job_id):
                        log.warning("Job %s: its lease lapsed", job_id)
                self._attempts.evict_stale_writers()
            queued = self._attempts.queued(MAX_WAKE_UPS)
            self._presence.renew()
            counters.fold(self._engine)
        with self._redis:
            self._consumer.restore(queued)
            self._consumer.announce()
