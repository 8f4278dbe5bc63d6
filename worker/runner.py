"""The worker's loop: wake, claim the job that is due, and watch the compute process run it."""

import logging
import time
from dataclasses import dataclass, field

from redis import RedisError
from sqlalchemy.exc import DBAPIError

from worker.attempts import Attempt, Attempts
from worker.channel import Message
from worker.child import Child
from worker.consumer import Consumer
from worker.outage import Outage
from worker.settings import WorkerSettings
from worker.turns import Turns

log = logging.getLogger(__name__)

# The time between looks at Postgres, for a running job or during an outage.
TICK = 0.25


class WarmUpError(Exception):
    """The compute process cannot start, so the worker should take no job."""


@dataclass
class Running:
    """An attempt in the compute process. `seconds` leaves out the time that it was paused."""

    attempt: Attempt
    seconds: float = 0.0
    progress: float = 0.0
    stored_progress: float = 0.0
    renewed: float = field(default_factory=time.monotonic)
    asked_to_pause: bool = False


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
        self._turns = Turns(settings.background_wait)
        self._drain_requests: list[float] = []
        self._device = ""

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
        self._device = self._await_warm_up(child)
        attempt = None
        while child.alive and not self._draining:
            attempt = self._next_attempt(child, wait=attempt is None)
            if attempt:
                self._perform(child, attempt)

    def _perform(self, child: Child, attempt: Attempt, paused: Running | None = None) -> None:
        running = Running(attempt)
        child.run(attempt)
        outcome = self._watch(child, running, paused)
        self._settle(attempt, outcome)
        log.info(
            "Job %s: attempt %d %s after %.3f s%s",
            attempt.job_id,
            attempt.number,
            outcome.type,
            running.seconds,
            f": {outcome.body}" if outcome.body else "",
        )
        if outcome.type == "raised" and self._device.startswith("cuda"):
            # One bad kernel spoils a CUDA context for every later job.
            child.kill()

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

    def _next_attempt(self, child: Child, *, wait: bool) -> Attempt | None:
        """Redis says when to look for a job, and Postgres which one is next."""
        attempt = None
        if wait or not self._redis.ongoing:
            with self._redis:
                self._consumer.take(wait=wait)
        if self._draining or not child.alive:
            return None
        order = self._turns.order
        with self._postgres:
            attempt = self._attempts.claim(*order)
        if attempt is None or attempt.priority != order[0]:
            self._turns.reset()
        if attempt is None and (self._redis.ongoing or self._postgres.ongoing):
            time.sleep(TICK)
        return attempt

    def _watch(self, child: Child, running: Running, paused: Running | None) -> Message:
        """Keep the leases until the attempt has an outcome, and return with its task stopped."""
        counted = looked = time.monotonic()
        while True:
            message = child.receive(max(looked + TICK - time.monotonic(), 0))
            now = time.monotonic()
            running.seconds += now - counted
            self._turns.spend(running.attempt.priority, now - counted)
            counted = now
            if message is None:
                pass
            elif message.type == "progress":
                running.progress = message.body
            elif message.type == "paused":
                self._give_way(child, running)
                if not child.alive:
                    return Message("handed back")
                child.resume()
                counted = time.monotonic()
            else:
                return message
            if now >= looked + TICK:
                if outcome := self._look(child, running, paused):
                    child.stop_task(running.attempt)
                    return outcome
                looked = time.monotonic()

    def _look(self, child: Child, running: Running, paused: Running | None) -> Message | None:
        """One look at Postgres. Returns an outcome if the attempt has to end."""
        owned = True
        with self._postgres:
            for each in filter(None, (running, paused)):
                self._renew(each)
            owned = self._attempts.owns(running.attempt)
            may_pause = running.attempt.priority == "background" and not running.asked_to_pause
            if may_pause and self._interactive_is_due and self._attempts.queued(1, "interactive"):
                running.asked_to_pause = True
                child.pause()
        return self._interruption(owned, running.seconds)

    @property
    def _interactive_is_due(self) -> bool:
        return not (self._draining or self._turns.background_is_due)

    def _give_way(self, child: Child, paused: Running) -> None:
        """Run interactive jobs in the process, while the paused task stays in its memory."""
        paused.asked_to_pause = False
        while child.alive and self._interactive_is_due:
            attempt = None
            with self._postgres:
                self._renew(paused)
                attempt = self._attempts.claim("interactive")
            if attempt is None:
                return
            self._perform(child, attempt, paused)

    def _renew(self, running: Running) -> None:
        now = time.monotonic()
        is_due = now - running.renewed >= self._settings.beat
        if is_due or running.progress != running.stored_progress:
            self._attempts.renew(running.attempt, running.progress)
            running.stored_progress, running.renewed = running.progress, now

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
