"""The worker's loop: take an id, claim its job, and watch the compute process run it."""

import logging
import time

from redis import RedisError
from sqlalchemy.exc import DBAPIError

from worker.attempts import Attempt, Attempts
from worker.channel import Message
from worker.child import Child
from worker.consumer import Consumer
from worker.outage import Outage
from worker.settings import WorkerSettings

log = logging.getLogger(__name__)

# The time between looks at Postgres, for a running job or during an outage.
TICK = 0.25


class WarmUpError(Exception):
    """The compute process cannot start, so the worker should take no job."""


class Runner:
    def __init__(
        self,
        attempts: Attempts,
        consumer: Consumer,
        registry: str,
        settings: WorkerSettings,
        job_timeout: float,
    ) -> None:
        self._attempts = attempts
        self._consumer = consumer
        self._registry = registry
        self._settings = settings
        self._job_timeout = job_timeout
        self._postgres = Outage("Postgres", DBAPIError)
        self._redis = Outage("Redis", RedisError)
        self._drain_requests: list[float] = []

    def drain(self) -> None:
        """Take no more jobs. A second call also hands back the running one. For signal handlers."""
        # One atomic step, since a second signal's handler can interrupt the first's.
        self._drain_requests.append(time.monotonic())

    @property
    def _draining(self) -> bool:
        return bool(self._drain_requests)

    @property
    def _drain_is_over(self) -> bool:
        return self._draining and (
            len(self._drain_requests) > 1
            or time.monotonic() >= self._drain_requests[0] + self._settings.drain_timeout
        )

    def run(self) -> None:
        while not self._draining:
            child = Child(self._registry, self._settings.threads)
            try:
                self._use(child)
            finally:
                child.kill()

    def _use(self, child: Child) -> None:
        """Give jobs to this process for as long as it lives."""
        device = self._await_warm_up(child)
        while child.alive and not self._draining:
            attempt = self._next_attempt(child)
            if attempt is None:
                continue
            started = time.monotonic()
            child.run(attempt)
            outcome = self._watch(child, attempt)
            self._settle(attempt, outcome)
            log.info(
                "Job %s: attempt %d %s after %.3f s%s",
                attempt.job_id,
                attempt.number,
                outcome.type,
                time.monotonic() - started,
                f": {outcome.body}" if outcome.body else "",
            )
            if outcome.type == "raised" and device.startswith("cuda"):
                # One bad kernel spoils a CUDA context for every later job.
                return

    def _await_warm_up(self, child: Child) -> str:
        while not self._draining:
            message = child.receive(TICK)
            if message is None:
                continue
            if message.type != "ready":
                raise WarmUpError(message.body)
            log.info("Ready on %s (compute process %d)", message.body, child.pid)
            return message.body
        return ""

    def _next_attempt(self, child: Child) -> Attempt | None:
        job_id = attempt = None
        with self._redis:
            job_id = self._consumer.take()
        # An id that is dropped here is not lost: a sweep restores it.
        if self._draining or not child.alive:
            return None
        if job_id or self._redis.ongoing:
            with self._postgres:
                attempt = self._attempts.claim(job_id)
            if attempt is None and (self._redis.ongoing or self._postgres.ongoing):
                time.sleep(TICK)
        return attempt

    def _watch(self, child: Child, attempt: Attempt) -> Message:
        """Keep the attempt's lease until it has an outcome, and return with its task stopped."""
        started = looked = renewed = time.monotonic()
        progress = stored = 0.0
        while True:
            message = child.receive(max(looked + TICK - time.monotonic(), 0))
            if message and message.type != "progress":
                return message
            if message:
                progress = message.body
            now = time.monotonic()
            if now < looked + TICK:
                continue
            owned = True
            with self._postgres:
                if progress != stored or now - renewed >= self._settings.beat:
                    self._attempts.renew(attempt, progress)
                    stored, renewed = progress, now
                owned = self._attempts.owns(attempt)
            looked = time.monotonic()
            if outcome := self._interruption(owned, looked - started):
                child.stop_task()
                return outcome

    def _interruption(self, owned: bool, elapsed: float) -> Message | None:
        if not owned:
            return Message("stopped")
        if elapsed > self._job_timeout:
            return Message(
                "failed",
                f"The job ran past its time limit of {self._job_timeout:g} s. "
                "Ask for less work in one job, or raise VOLT_JOB_TIMEOUT.",
            )
        if self._drain_is_over:
            return Message("handed back")
        return None

    def _settle(self, attempt: Attempt, outcome: Message) -> None:
        """Record an outcome other than success. If Postgres is down, the lease lapses instead."""
        if outcome.type in ("finished", "stopped"):
            return
        with self._postgres:
            if outcome.type in ("failed", "raised"):
                self._attempts.fail(attempt, outcome.body)
            elif outcome.type == "lost":
                self._attempts.lose(attempt, outcome.body)
            else:
                self._attempts.hand_back(attempt)
