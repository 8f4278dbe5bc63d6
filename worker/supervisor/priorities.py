"""Which job a worker serves next, and when the running one should give way."""

from collections import deque

from app.jobs.models import Priority
from worker.attempts import Attempts
from worker.settings import MAX_GATHERED, MAX_PAUSED, WorkerSettings
from worker.supervisor.watchdog import RunningAttempt

BACKGROUND_SHARE = 0.25


class PriorityScheduler:
    """Interactive jobs go first. After a wait of only them, the others get a turn.

    Paused jobs share the background's time, a slice each.
    """

    def __init__(self, attempts: Attempts, settings: WorkerSettings) -> None:
        self.paused: deque[RunningAttempt] = deque()
        self._attempts = attempts
        self._wait, self._slice = settings.background_wait, settings.time_slice
        self._waited = self._background_left = 0.0
        self._paused_are_next = False
        self._gathered_kind: str | None = None

    def add_paused(self, running: RunningAttempt, *, gathering: bool) -> None:
        """One that is `gathering` waits for the next job of its kind to start."""
        running.asked_to_pause = True
        self.paused.append(running)
        if gathering and len(self.paused) < MAX_GATHERED:
            self._gathered_kind = running.attempt.kind

    def choose(self) -> RunningAttempt | None:
        """Claim the job that is due, or take it from the paused ones."""
        if len(self.paused) > MAX_PAUSED:
            return self.paused.popleft()
        first, second = self._interactive, self._background
        if self._background_left > 0:
            first, second = second, first
        if chosen := first():
            return chosen
        # Nothing is owed to jobs that are not there, or that are about to run anyway.
        self._waited = self._background_left = 0.0
        return second()

    def should_pause(self, running: RunningAttempt) -> bool:
        """At the end of each slice, and sooner if it is background work that should give way."""
        if running.seconds - running.resumed_at >= self._slice:
            running.is_long = True
            return True
        if running.priority == "interactive":
            return False
        may_give_way = self._background_left <= 0 and len(self.paused) < MAX_PAUSED
        return may_give_way and bool(self._attempts.queued(1, "interactive"))

    def spend(self, priority: Priority, seconds: float) -> None:
        if priority == "background":
            self._waited, self._background_left = 0.0, self._background_left - seconds
        elif self._waited + seconds >= self._wait:
            self._waited, self._background_left = 0.0, self._wait * BACKGROUND_SHARE
        else:
            self._waited += seconds

    def _interactive(self) -> RunningAttempt | None:
        return self._claim("interactive")

    def _background(self) -> RunningAttempt | None:
        """Queued and paused jobs alternate. Only a forecast may join a large job in memory."""
        kind, self._gathered_kind = self._gathered_kind, None
        if kind and (joining := self._claim("background", kind)):
            return joining
        large = [each.attempt.kind for each in self.paused if each.attempt.priority == "background"]
        claimed = None
        if "forecast" not in large and not (self.paused and self._paused_are_next):
            claimed = self._claim("background", "forecast" if large else None)
        self._paused_are_next = claimed is not None
        return claimed or (self.paused.popleft() if self.paused else None)

    def _claim(self, priority: Priority, kind: str | None = None) -> RunningAttempt | None:
        attempt = self._attempts.claim(priority, kind)
        return RunningAttempt(attempt) if attempt else None
