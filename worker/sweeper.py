"""Recovery of jobs that lost their worker or their place in Redis."""

import logging
import threading

from redis import RedisError
from sqlalchemy.exc import DBAPIError

from app.jobs.queue import MAX_WAKE_UPS
from worker.attempts import Attempts
from worker.consumer import Consumer
from worker.outage import Outage

log = logging.getLogger(__name__)


class Sweeper(threading.Thread):
    """Every worker runs one, busy or not. They need no leader, since a repeat does no harm."""

    def __init__(self, attempts: Attempts, consumer: Consumer, interval: float) -> None:
        super().__init__(name="sweeper", daemon=True)
        self._attempts = attempts
        self._consumer = consumer
        self._interval = interval
        self._postgres = Outage("Postgres", DBAPIError)
        self._redis = Outage("Redis", RedisError)
        self._stopping = threading.Event()

    def run(self) -> None:
        self._sweep()
        while not self._stopping.wait(self._interval):
            self._sweep()
        with self._redis:
            self._consumer.register_death()

    def stop(self) -> None:
        self._stopping.set()
        self.join(timeout=1)

    def _sweep(self) -> None:
        queued = []
        with self._postgres:
            # An outage lapses the leases of healthy workers too. They get one round to renew.
            if not self._postgres.ongoing:
                for job_id in self._attempts.lose_lapsed():
                    log.warning("Job %s: its lease lapsed", job_id)
            queued = self._attempts.queued(MAX_WAKE_UPS)
        with self._redis:
            self._consumer.restore(queued)
            self._consumer.announce()
