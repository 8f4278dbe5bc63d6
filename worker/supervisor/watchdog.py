"""An attempt in the compute process, as its worker sees it."""

import math
import time
from dataclasses import dataclass, field

from app.jobs.models import Priority
from worker.attempts import Attempt
from worker.channel import Message

# How long a task has to reach its next progress call before its process is killed.
STOP_GRACE = 1.0
# Far beyond the largest result. It is there so that a hung process cannot keep its job for ever.
STORING_SECONDS = 600.0


@dataclass
class RunningAttempt:
    attempt: Attempt
    # Without the time that it was paused.
    seconds: float = 0.0
    # What `seconds` was when it was last resumed.
    resumed_at: float = 0.0
    # Whether it has outrun a time slice, and so counts as background work whatever its estimate.
    is_long: bool = False
    progress: float = 0.0
    stored_progress: float = 0.0
    renewed: float = field(default_factory=time.monotonic)
    asked_to_pause: bool = False
    # The outcome that it has been asked to stop for.
    verdict: Message | None = None
    _kill_at: float = math.inf
    _storing_since: float | None = None

    @property
    def priority(self) -> Priority:
        return "background" if self.is_long else self.attempt.priority

    @property
    def is_storing(self) -> bool:
        return self._storing_since is not None

    @property
    def ignored_its_stop(self) -> bool:
        return time.monotonic() >= self._kill_at

    def end_with(self, verdict: Message) -> None:
        self.verdict, self._kill_at = verdict, time.monotonic() + STOP_GRACE

    def begin_storing(self) -> None:
        """A result that crossed with a stop is kept. The next look judges the attempt afresh."""
        self._storing_since = time.monotonic()
        self.verdict, self._kill_at = None, math.inf

    def overrun(self, job_timeout: float) -> Message | None:
        if self._storing_since is not None:
            if time.monotonic() - self._storing_since > STORING_SECONDS:
                return Message("lost", "its result took too long to store. Check the database")
        elif self.seconds > job_timeout:
            return Message(
                "failed",
                f"The job ran past its time limit of {job_timeout:g} s. "
                "Ask for less work in one job, or raise VOLT_JOB_TIMEOUT.",
            )
        return None

    def outcome(self, last: Message) -> Message:
        """Given the process's last word on it."""
        return self.verdict if self.verdict and last.type in ("stopped", "lost") else last


def out_of_memory(limit: int, *, shared: bool) -> Message:
    """A job that shared the process with a paused one may fit alone, so it is tried again."""
    cause = (
        f"passed the worker's memory limit of {limit // 2**20} MiB. "
        "Ask for less work in one job, or raise VOLT_WORKER_MEMORY_LIMIT"
    )
    return Message("lost", f"it {cause}") if shared else Message("failed", f"The job {cause}.")
