"""The compute process: warms up once, then runs one attempt at a time for its worker."""

import ctypes
import faulthandler
import gc
import importlib
import logging
import math
import os
import signal
import sys
import time
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

from psycopg.errors import DiskFull
from sqlalchemy.exc import DBAPIError, OperationalError

from app import db
from app.settings import Settings
from volt_core.errors import VoltError
from worker import logs
from worker.attempts import Attempt, Attempts
from worker.channel import Channel, Message
from worker.settings import WorkerSettings
from worker.task import Context, Task

log = logging.getLogger("worker.compute")

PROGRESS_INTERVAL = 0.05
PR_SET_PDEATHSIG = 1


class Stopped(BaseException):
    """Not an `Exception`, so that a task's own handlers cannot swallow it."""


class Progress:
    """Passes a task's progress to the worker now and then, and pauses or stops it when told to."""

    def __init__(self, channel: Channel, pause: Callable[[], None]) -> None:
        self._channel = channel
        self._pause = pause
        self._should_pause = False
        self._due = time.monotonic() + PROGRESS_INTERVAL
        self._fraction = 0.0

    def __call__(self, fraction: float) -> None:
        if math.isfinite(fraction):
            self._fraction = min(max(self._fraction, float(fraction)), 1.0)
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + PROGRESS_INTERVAL
        while message := self._channel.receive(0):
            if message.type == "stop":
                raise Stopped
            self._should_pause = True
        self._channel.send(Message("progress", self._fraction))
        # At 0 a task may be fetching, under a lock that the next job would wait for.
        if self._should_pause and fraction > 0:
            self._should_pause = False
            self._pause()


class TaskExecutor:
    """Runs each attempt that the supervisor sends, and reports how it ended."""

    def __init__(self, channel: Channel, tasks: Mapping[str, Task], settings: Settings) -> None:
        self._channel = channel
        self._tasks = tasks
        self._settings = settings
        self._engine = db.connect(settings)
        self._attempts = Attempts(self._engine, WorkerSettings())

    def serve(self, paused: Attempt | None = None) -> None:
        """Run attempts for ever, or until the one that is paused further up the stack resumes."""
        while message := self._channel.receive(None):
            # Any other `stop` or `pause` that arrives here crossed with the end of its attempt.
            if message.type == "run":
                job_id, *rest = message.body
                attempt = Attempt(uuid.UUID(job_id), *rest)
                with logs.about(attempt):
                    self._channel.send(self._perform(attempt))
            elif paused and message.type == "resume":
                return
            elif paused and message == Message("stop", str(paused.job_id)):
                raise Stopped

    def _pause(self, attempt: Attempt) -> None:
        self._channel.send(Message("paused"))
        self.serve(attempt)

    def _perform(self, attempt: Attempt) -> Message:
        task = self._tasks.get(attempt.kind)
        if task is None:
            return Message("failed", f"The worker cannot run {attempt.kind!r} jobs. Upgrade it.")
        progress = Progress(self._channel, lambda: self._pause(attempt))
        context = Context(attempt.job_id, self._engine, self._settings, progress)
        try:
            write = task(context)
            self._channel.send(Message("storing"))
            stored = self._attempts.succeed(attempt, write)
        except Stopped:
            return Message("stopped")
        except VoltError as error:
            return Message("failed", str(error))
        except Exception as error:
            # The job must end with a stated cause, whatever its task raised.
            log.exception("Job %s: attempt %d raised", attempt.job_id, attempt.number)
            return _explain(error)
        return Message("finished" if stored else "stopped")


def _explain(error: Exception) -> Message:
    """Leaves out the error's own text, which may hold SQL, paths or credentials."""
    if isinstance(getattr(error, "orig", error), DiskFull):
        return Message("lost", "the database's disk had no room for it. Free some, or ask for less")
    if isinstance(error, OperationalError) or (
        isinstance(error, DBAPIError) and error.connection_invalidated
    ):
        return Message("lost", "the database was not usable. Check its log")
    name = type(error).__name__
    # torch's OutOfMemoryError is not a MemoryError.
    if isinstance(error, MemoryError) or name == "OutOfMemoryError":
        return Message(
            "raised",
            "The job ran out of memory. Ask for less work in one job, or give the worker more.",
        )
    return Message("raised", f"Internal error ({name}). The worker's log has the traceback.")


def _die_with(parent: int) -> None:
    """Off Linux, the process ends instead at its next use of the channel."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:
        sys.exit()


def main(registry: str, descriptor: int, parent: int) -> None:
    _die_with(parent)
    # If the machine runs out of memory, Linux should kill this process rather than Postgres.
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")
    # Service managers signal every process of a unit. The worker decides when this one ends.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    faulthandler.enable()
    logs.configure()
    channel = Channel(descriptor)
    settings = Settings()
    module = importlib.import_module(registry)
    try:
        device = module.warm_up(settings.device)
    except VoltError as error:
        channel.send(Message("unfit", str(error)))
        return
    executor = TaskExecutor(channel, module.TASKS, settings)
    # Otherwise each full collection, in the middle of some job, walks all of torch and numba.
    gc.freeze()
    with suppress(EOFError, ConnectionError):
        channel.send(Message("ready", device))
        executor.serve()


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
