"""The worker's loop: wake, claim the job that is due, and watch the compute process run it."""

import sys
import time

from redis import RedisError
from sqlalchemy.exc import DBAPIError

from app.ops.embedded.disk import shortage
from app.settings import Settings
from worker import logs
from worker.attempts import Attempt, Attempts
from worker.channel import GATHERING, Message
from worker.outage import Outage
from worker.settings import WorkerSettings
from worker.supervisor.compute_process import ComputeProcess
from worker.supervisor.consumer import Consumer
from worker.supervisor.presence import Presence
from worker.supervisor.priorities import PriorityScheduler
from worker.supervisor.warm_up import warm_process
from worker.supervisor.watchdog import RunningAttempt, out_of_memory

# The time between looks at Postgres, for a running job or during an outage.
TICK = 0.25


class Supervisor:
    """Claims jobs, and keeps a compute process alive to run them."""

    def __init__(
        self,
        attempts: Attempts,
        consumer: Consumer,
        presence: Presence,
        registry: str,
        settings: WorkerSettings,
        service: Settings,
    ) -> None:
        self._attempts = attempts
        self._consumer = consumer
        self._presence = presence
        self._registry = registry
        self._settings = settings
        self._service = service
        self._postgres = Outage("Postgres", DBAPIError)
        self._redis = Outage("Redis", RedisError)
        self._scheduler = PriorityScheduler(attempts, settings)
        self._paused = self._scheduler.paused
        self._drain_requests: list[float] = []

    def drain(self) -> None:
        """Take no more jobs. A second call also hands back the running one. For signal handlers."""
        # One atomic step, since a second signal's handler can interrupt the first's.
        self._drain_requests.append(time.monotonic())

    @property
    def _draining(self) -> bool:
        return bool(self._drain_requests)

    def _must_hand_back(self, running: RunningAttempt) -> bool:
        """Only a second signal throws away a result that is being stored."""
        if len(self._drain_requests) != 1:
            return self._draining
        waited = time.monotonic() - self._drain_requests[0]
        return waited >= self._settings.drain_timeout and not running.is_storing

    def run(self) -> None:
        # By default a busy chore's thread would hold up each step of this one for 5 ms.
        sys.setswitchinterval(0.0005)
        while warm := warm_process(
            self._registry, self._service.device, self._settings, lambda: self._draining
        ):
            process, self._presence.device = warm
            try:
                self._use(process)
            finally:
                process.kill()
                self._presence.device = ""

    def _use(self, process: ComputeProcess) -> None:
        """Give jobs to this process for as long as it lives."""
        with self._postgres:
            self._presence.renew()
        running = None
        while process.alive and (self._paused or not self._draining):
            running = self._next_attempt(process, wait=running is None)
            if running:
                self._perform(process, running)
        while self._paused:
            self._end(self._paused.popleft(), Message("handed back"))

    def _perform(self, process: ComputeProcess, running: RunningAttempt) -> None:
        """Start or resume the attempt, and watch it until it ends or is paused."""
        with logs.about(running.attempt):
            if running.asked_to_pause:
                running.asked_to_pause, running.resumed_at = False, running.seconds
                process.resume(running.attempt)
            else:
                process.run(running.attempt)
                logs.started(running.attempt)
            outcome = self._watch(process, running)
        if outcome.type == "paused":
            self._scheduler.add_paused(running, gathering=outcome.body == GATHERING)
            return
        self._end(running, outcome)
        if outcome.type == "raised" and self._presence.device.startswith("cuda"):
            # One bad kernel spoils a CUDA context for every later job.
            process.kill()

    def _end(self, running: RunningAttempt, outcome: Message) -> None:
        with logs.about(running.attempt):
            self._settle(running.attempt, outcome)
            logs.ended(running.attempt, outcome, running.seconds)

    def _next_attempt(self, process: ComputeProcess, *, wait: bool) -> RunningAttempt | None:
        """Redis says when to look for a job, and Postgres which one is next."""
        if not self._paused and (wait or not self._redis.ongoing):
            with self._redis:
                self._consumer.take(wait=wait)
        if not process.alive:
            return None
        running, may_claim = None, self._may_claim
        if may_claim:
            with self._postgres:
                for paused in self._paused:
                    self._renew(paused)
                running = self._scheduler.choose()
        if running is None and self._paused:
            return self._paused.popleft()
        if running is None and (not may_claim or self._redis.ongoing or self._postgres.ongoing):
            time.sleep(TICK)
        return running

    @property
    def _may_claim(self) -> bool:
        """On a full disk queued jobs wait, since their results would use up the reserve."""
        return not (self._draining or shortage(self._service))

    def _watch(self, process: ComputeProcess, running: RunningAttempt) -> Message:
        """Keep the leases until the attempt is paused, or has an outcome and its task stopped."""
        counted = looked = time.monotonic()
        while True:
            message = process.receive(max(looked + TICK - time.monotonic(), 0))
            now = time.monotonic()
            running.seconds += now - counted
            if not running.asked_to_pause:
                self._scheduler.spend(running.priority, now - counted)
            counted = now
            if message is None:
                # Only with nothing left to read, so that no finished task is killed.
                if outcome := self._cause_to_kill(process, running):
                    process.kill()
                    return outcome
                self._look(process, running)
                looked = time.monotonic()
            elif message.type == "progress":
                running.progress = message.body
            elif message.type == "storing":
                running.begin_storing()
            elif message.type == "paused" and running.verdict:
                running.asked_to_pause = False
                process.resume(running.attempt)
            else:
                return running.outcome(message)

    def _cause_to_kill(self, process: ComputeProcess, running: RunningAttempt) -> Message | None:
        if process.memory > self._settings.memory_limit:
            return out_of_memory(self._settings.memory_limit, shared=bool(self._paused))
        return running.verdict if running.ignored_its_stop else None

    def _look(self, process: ComputeProcess, running: RunningAttempt) -> None:
        """One look at Postgres, after which the task may be asked to pause or to stop."""
        stands, should_pause = True, False
        with self._postgres:
            for each in (running, *self._paused):
                self._renew(each)
            stands = self._attempts.stands(running.attempt)
            should_pause = self._may_claim and self._scheduler.should_pause(running)
        if running.verdict:
            return
        if verdict := self._interruption(running, stands):
            running.end_with(verdict)
            process.stop()
        elif should_pause and not running.asked_to_pause:
            running.asked_to_pause = True
            process.pause()

    def _renew(self, running: RunningAttempt) -> None:
        now = time.monotonic()
        is_due = now - running.renewed >= self._settings.beat
        if is_due or running.progress != running.stored_progress:
            self._attempts.renew(running.attempt, running.progress)
            running.stored_progress, running.renewed = running.progress, now

    def _interruption(self, running: RunningAttempt, stands: bool) -> Message | None:
        if not stands:
            return Message("stopped")
        if overrun := running.overrun(self._service.job_timeout):
            return overrun
        return Message("handed back") if self._must_hand_back(running) else None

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
