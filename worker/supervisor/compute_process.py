"""The worker's handle on its compute process."""

import os
import signal
import socket
import subprocess
from contextlib import suppress

import psutil

from volt_launcher import RUN_MODULE
from worker.attempts import Attempt
from worker.channel import Channel, Message

THREAD_VARIABLES = (
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)

# How long a process that has closed its channel has to exit by itself.
EXIT_SECONDS = 1.0


class ComputeProcess:
    """A new interpreter, never a fork: CUDA and OpenMP do not survive one.

    Make it on the main thread, because Linux kills it when the thread that made it ends.
    """

    def __init__(self, registry: str, device: str, threads: int) -> None:
        variables = dict.fromkeys(THREAD_VARIABLES, str(threads)) | {"VOLT_DEVICE": device}
        ours, theirs = socket.socketpair()
        with theirs:
            arguments = [registry, str(theirs.fileno()), str(os.getpid())]
            self._process = subprocess.Popen(
                [*RUN_MODULE, "worker.compute", *arguments],
                env=os.environ | variables,
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                # Ctrl-C is for the worker, which drains.
                start_new_session=True,
            )
        self._channel = Channel(ours.detach())
        self.pid = self._process.pid
        self._killed_by_us = False

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    @property
    def memory(self) -> int:
        """Resident bytes. A limit on address space would break CUDA, which reserves far more."""
        try:
            return psutil.Process(self.pid).memory_info().rss
        except psutil.NoSuchProcess:
            return 0

    @property
    def cpu_seconds(self) -> float:
        try:
            times = psutil.Process(self.pid).cpu_times()
        except psutil.NoSuchProcess:
            return 0.0
        return times.user + times.system

    def run(self, attempt: Attempt) -> None:
        self._send(Message("run", _fields(attempt)))

    def pause(self) -> None:
        self._send(Message("pause"))

    def resume(self, attempt: Attempt) -> None:
        self._send(Message("resume", _fields(attempt)))

    def stop(self) -> None:
        self._send(Message("stop"))

    def receive(self, timeout: float) -> Message | None:
        """The next message, which is `lost` if the process has died."""
        try:
            return self._channel.receive(timeout)
        except (EOFError, OSError):
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(EXIT_SECONDS)
            self.kill()
            return Message("lost", _describe_exit(self._process.returncode, self._killed_by_us))

    def kill(self) -> None:
        self._killed_by_us |= self.alive
        self._process.kill()
        self._process.wait()
        self._channel.close()

    def _send(self, message: Message) -> None:
        # If the process has died, the next `receive` says how.
        with suppress(OSError):
            self._channel.send(message)


def _fields(attempt: Attempt) -> list[object]:
    return [str(attempt.job_id), attempt.kind, attempt.number, attempt.priority, attempt.request_id]


def _describe_exit(code: int, killed_by_us: bool) -> str:
    if killed_by_us:
        return (
            "the compute process stopped answering, so its worker ended it. Check the worker's log"
        )
    if code == -signal.SIGKILL:
        return (
            "the compute process was killed, most likely for lack of memory. "
            "Ask for less work in one job, or give the worker more memory"
        )
    how = signal.strsignal(-code) if code < 0 else f"exit code {code}"
    return f"the compute process crashed ({how}). Check the worker's log"
