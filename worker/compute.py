"""The compute process: warms up once, then runs attempts for its worker."""

import ctypes
import faulthandler
import gc
import importlib
import logging
import os
import signal
import sys
import uuid
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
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
from worker.reporter import Reporter, Stopped
from worker.settings import MAX_PAUSED, WorkerSettings
from worker.task import Context, Task

log = logging.getLogger("worker.compute")

PR_SET_PDEATHSIG = 1


class TaskExecutor:
    """Runs each attempt that the supervisor sends, and reports how it ended."""

    def __init__(self, channel: Channel, tasks: Mapping[str, Task], settings: Settings) -> None:
        self._channel = channel
        self._tasks = tasks
        self._settings = settings
        self._engine = db.connect(settings)
        self._attempts = Attempts(self._engine, WorkerSettings())
        self._reporters: dict[Attempt, Reporter] = {}

    def serve(self) -> None:
        """Obey the supervisor for ever. Tasks run on other threads, so that none can delay this."""
        threads = ThreadPoolExecutor(MAX_PAUSED + 1)
        current = Reporter(self._channel)
        while message := self._channel.receive(None):
            # A `pause` or `stop` that crossed with the end of its attempt does nothing.
            if message.type == "pause":
                current.pause()
            elif message.type == "stop":
                current.stop()
            else:
                job_id, *rest = message.body
                attempt = Attempt(uuid.UUID(job_id), *rest)
                if message.type == "run":
                    current = self._reporters[attempt] = Reporter(self._channel)
                    threads.submit(self._run, attempt)
                else:
                    current = self._reporters[attempt]
                    current.resume()

    def _run(self, attempt: Attempt) -> None:
        reporter = self._reporters[attempt]
        try:
            with logs.about(attempt):
                reporter.send(self._perform(attempt, reporter), last=True)
        except BaseException:
            # Such as a library's `sys.exit`. The supervisor would wait for a thread that has gone.
            log.exception("Job %s ended the compute process", attempt.job_id)
            os._exit(1)
        del self._reporters[attempt]

    def _perform(self, attempt: Attempt, reporter: Reporter) -> Message:
        task = self._tasks.get(attempt.kind)
        if task is None:
            return Message("failed", f"The worker cannot run {attempt.kind!r} jobs. Upgrade it.")
        context = Context(
            attempt.job_id,
            self._engine,
            self._settings,
            reporter.progress,
            reporter.gather,
            attempt.number,
        )
        try:
            write = task(context)
            reporter.send(Message("storing"))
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
    """Off Linux, the process ends instead when it finds the channel closed."""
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
    # By default a task that is not yet paused would hold up each query of the next for 5 ms.
    sys.setswitchinterval(0.0005)
    with suppress(EOFError, ConnectionError):
        channel.send(Message("ready", device))
        executor.serve()
    # An ordinary exit would wait for the tasks' threads.
    os._exit(0)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
