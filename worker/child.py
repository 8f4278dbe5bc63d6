"""The worker's handle on its compute process."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress

from worker.attempts import Attempt
from worker.channel import Channel, Message

THREAD_VARIABLES = (
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)

# How long a task has to reach its next progress call before its process is killed.
STOP_GRACE = 1.0


class Child:
    """A new interpreter, never a fork: CUDA and OpenMP do not survive one.

    Make it on the main thread, because Linux kills it when the thread that made it ends.
    """

    def __init__(self, registry: str, threads: int) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            arguments = [registry, str(theirs.fileno()), str(os.getpid())]
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "worker.compute", *arguments],
                env=os.environ | dict.fromkeys(THREAD_VARIABLES, str(threads)),
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                # Ctrl-C is for the worker, which drains.
                start_new_session=True,
            )
        self._channel = Channel(ours.detach())
        self.pid = self._process.pid

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def run(self, attempt: Attempt) -> None:
        self._send(
            Message("run", [str(attempt.job_id), attempt.kind, attempt.number, attempt.priority])
        )

    def pause(self) -> None:
        self._send(Message("pause"))

    def resume(self) -> None:
        self._send(Message("resume"))

    def receive(self, timeout: float) -> Message | None:
        """The next message, which is `lost` if the process has died."""
        try:
            return self._channel.receive(timeout)
        except (EOFError, OSError):
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(STOP_GRACE)
            self.kill()
            return Message("lost", _describe_exit(self._process.returncode))

    def stop_task(self, attempt: Attempt) -> None:
        """Ask the task to stop, which keeps the process warm, and kill it if it does not."""
        self._send(Message("stop", str(attempt.job_id)))
        deadline = time.monotonic() + STOP_GRACE
        while (left := deadline - time.monotonic()) > 0:
            message = self.receive(left)
            if message and message.type not in ("progress", "paused"):
                return
        self.kill()

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()
        self._channel.close()

    def _send(self, message: Message) -> None:
        # If the process has died, the next `receive` says how.
        with suppress(OSError):
            self._channel.send(message)


def _describe_exit(code: int) -> str:
    if code == -signal.SIGKILL:
        return (
            "the compute process was killed, most likely for lack of memory. "
            "Ask for less work in one job, or give the worker more memory"
        )
    how = signal.strsignal(-code) if code < 0 else f"exit code {code}"
    return f"the compute process crashed ({how}). Check the worker's log"
