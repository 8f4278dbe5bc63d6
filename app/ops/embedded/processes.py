"""Child processes that do not outlive their parent."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from app.ops.embedded.errors import StartupError

_PR_SET_PDEATHSIG = 1
_TAIL_BYTES = 4096
_START_SECONDS = 300  # Postgres may have a crash to recover from
_STOP_SECONDS = 30  # well above the time that a worker takes to drain


class Child:
    """A process that runs for the length of a `with` block.

    `stop_signal` asks it to end. On Linux the kernel sends it `orphan_signal` when the thread that
    started it dies, even by SIGKILL. Its output goes to `log`, or else to ours. `prepare` runs
    before each start.
    """

    def __init__(
        self,
        name: str,
        command: Sequence[str | Path],
        *,
        stop_signal: signal.Signals = signal.SIGTERM,
        orphan_signal: signal.Signals = signal.SIGKILL,
        log: Path | None = None,
        prepare: Callable[[], None] = lambda: None,
        **popen_options: Any,
    ) -> None:
        self.name = name
        self._command = command
        self._stop_signal = stop_signal
        self._orphan_signal = orphan_signal
        self._log = log
        self._prepare = prepare
        self._popen_options = popen_options

    def __enter__(self) -> Self:
        self._output = None
        if self._log:
            # A new file, since the old one may be another user's, or a link.
            self._log.unlink(missing_ok=True)
            self._output = self._log.open("xb")
            self._log.chmod(0o600)
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.process.send_signal(self._stop_signal)
        try:
            self.process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            pass
        finally:
            if self.process.poll() is None:
                with suppress(ProcessLookupError):
                    os.killpg(self.process.pid, signal.SIGKILL)
                self.process.wait()
            if self._output:
                self._output.close()

    def start(self) -> None:
        self.started_at = time.monotonic()
        try:
            self._prepare()
            self.process = subprocess.Popen(
                self._command,
                stdin=subprocess.DEVNULL,
                stdout=self._output,
                stderr=self._output,
                # Ctrl-C must reach only the parent, which then stops its children in order.
                start_new_session=True,
                preexec_fn=_signal_when_orphaned(self._orphan_signal),
                **self._popen_options,
            )
        except OSError as error:
            raise StartupError(f"{self.name} cannot be run: {error}.") from error

    def wait_until(self, ready: Callable[[], bool]) -> None:
        while not ready():
            if self.process.poll() is not None:
                raise self.failure("stopped while starting")
            if time.monotonic() - self.started_at > _START_SECONDS:
                raise self.failure(f"did not answer within {_START_SECONDS} seconds")
            time.sleep(0.02)

    def failure(self, what: str) -> StartupError:
        if not self._log:
            return StartupError(f"{self.name} {what}. Its messages are above.")
        last_lines = []
        with suppress(OSError), self._log.open("rb") as file:
            file.seek(max(file.seek(0, os.SEEK_END) - _TAIL_BYTES, 0))
            last_lines = file.read().decode(errors="replace").strip().splitlines()[-3:]
        return StartupError(f"{self.name} {what}. {self._log} ends: {' '.join(last_lines)}")


def _signal_when_orphaned(death_signal: signal.Signals) -> Callable[[], None] | None:
    if sys.platform != "linux":
        return None
    # Looked up before the fork, after which another thread's lock could block the loader.
    prctl = ctypes.CDLL(None).prctl
    parent = os.getpid()

    def arm() -> None:
        prctl(_PR_SET_PDEATHSIG, int(death_signal))
        if os.getppid() != parent:
            os._exit(1)

    return arm
