"""Getting a compute process that is ready for jobs, however many tries that takes."""

import logging
import time
from collections.abc import Callable

from app.ops.embedded.backoff import backoff
from worker.channel import Message
from worker.settings import WorkerSettings
from worker.supervisor.compute_process import ComputeProcess

log = logging.getLogger(__name__)

# Far beyond compiling every kernel on a busy machine. It ends a warm-up that spins.
WARM_UP_SECONDS = 900.0
# A broken driver can crash or hang a process rather than raise an error.
FAILURES_BEFORE_CPU = 3
_TICK = 0.25


class WarmUpError(Exception):
    """The worker's settings cannot work, so it should take no job."""


def warm_process(
    registry: str, device: str, settings: WorkerSettings, is_draining: Callable[[], bool]
) -> tuple[ComputeProcess, str] | None:
    """A warm process and its device's name, or None once the worker is draining."""
    failures = 0
    while not is_draining():
        if failures == FAILURES_BEFORE_CPU and device == "auto":
            log.warning("In case a GPU is the cause, the next compute process uses the CPU")
            device = "cpu"
        process = ComputeProcess(registry, device, settings.threads)
        outcome = _await(process, settings, is_draining)
        if outcome.type == "ready":
            log.info("Ready on %s (compute process %d)", outcome.body, process.pid)
            return process, outcome.body
        process.kill()
        if outcome.type == "unfit":
            raise WarmUpError(outcome.body)
        if outcome.type == "lost":
            failures += 1
            log.warning("A warm-up failed, and is tried again: %s.", outcome.body)
            retry_at = time.monotonic() + backoff(failures)
            while time.monotonic() < retry_at and not is_draining():
                time.sleep(_TICK)
    return None


def _await(
    process: ComputeProcess, settings: WorkerSettings, is_draining: Callable[[], bool]
) -> Message:
    """A slow warm-up still uses the CPU, which tells it from a frozen one."""
    began = moved = time.monotonic()
    cpu_seconds, patience = 0.0, 2 * settings.lease
    while not (message := process.receive(_TICK)):
        now = time.monotonic()
        if (used := process.cpu_seconds) != cpu_seconds:
            cpu_seconds, moved = used, now
        if is_draining():
            return Message("stopped")
        if now - moved > patience:
            return Message("lost", f"the compute process was frozen for {patience:g} s")
        if now - began > WARM_UP_SECONDS:
            return Message("lost", f"the compute process was not ready in {WARM_UP_SECONDS:g} s")
    if message.type == "ready" and process.memory > settings.memory_limit:
        taken = f"It takes {process.memory // 2**20} MiB before any job."
        return Message("unfit", f"{taken} Raise VOLT_WORKER_MEMORY_LIMIT.")
    return message
