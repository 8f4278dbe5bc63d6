"""A registry of tasks that misbehave on purpose, for real workers that need no warm-up."""

import ctypes
import json
import os
import resource
import signal
import sys
import time
from pathlib import Path

from sqlalchemy import event, text

from volt_core.errors import DataError, DeviceError


def warm_up(device):
    """Each file `warm-up.N.FAULT` in the data folder spoils one warm-up."""
    for plan in sorted(Path(os.environ["VOLT_DATA_DIR"]).glob("warm-up.*"))[:1]:
        plan.unlink()
        {".crash": segfault, ".freeze": _freeze, ".linger": _linger}[plan.suffix](None)
    if device == "cuda:9":
        raise DeviceError("There is no GPU cuda:9.")
    return "cpu" if device == "auto" else device


def _freeze(context):
    signal.raise_signal(signal.SIGSTOP)


def _linger(context):
    """Closes its channel long before it exits, as a process that unloads torch does."""
    os.close(int(sys.argv[2]))
    time.sleep(60)


def quick(context, note=""):
    def write(session):
        # No unique key, so a job that ended twice would show as two rows.
        session.execute(
            text("INSERT INTO test_results VALUES (:job, :pid, :note)"),
            {"job": context.job_id, "pid": os.getpid(), "note": note},
        )

    return write


def _flag(context, name):
    return context.settings.data_dir / f"{context.job_id}.{name}"


def gated(context):
    """Reports progress until the test opens its gate, and swallows every `Exception`."""
    _flag(context, "entered").touch()
    while not _flag(context, "open").exists():
        try:
            context.progress(0.5)
        except Exception:
            continue
        time.sleep(0.01)
    return quick(context)


def fetching(context):
    """Stays at a progress of 0, as a forecast does while it holds the lock on a fetch."""
    _flag(context, "entered").touch()
    while not _flag(context, "open").exists():
        context.progress(0)
        time.sleep(0.01)
    return quick(context)


def fitting(context):
    """Computes, and reports nothing, until the test opens its gate."""
    _flag(context, "entered").touch()
    while not _flag(context, "open").exists():
        sum(range(10_000))
    return quick(context)


def gathering(context):
    """Waits for others of its kind, and then at its gate."""
    context.gather()
    return gated(context)


def slow(context):
    time.sleep(0.1)
    return quick(context)


def native(context):
    """Sleeps in C while holding the GIL."""
    _flag(context, "entered").touch()
    while True:
        ctypes.PyDLL(None).sleep(60)


def segfault(context):
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    signal.raise_signal(signal.SIGSEGV)


def killed(context):
    signal.raise_signal(signal.SIGKILL)


def killed_once_while_writing(context):
    def write(session):
        quick(context)(session)
        if not _flag(context, "entered").exists():
            _flag(context, "entered").touch()
            killed(context)

    return write


def frozen_once_while_writing(context):
    def write(session):
        quick(context)(session)
        # As a real result's unique key would, this makes the next attempt wait.
        session.execute(text("SELECT pg_advisory_xact_lock(1)"))
        _freeze_once(context)

    return write


def gated_while_writing(context):
    def write(session):
        quick(context)(session)
        _flag(context, "entered").touch()
        while not _flag(context, "open").exists():
            time.sleep(0.01)

    return write


def slow_after_commit(context):
    def write(session):
        quick(context)(session)
        event.listen(session, "after_commit", lambda _: time.sleep(2))

    return write


def frozen_once_before_commit(context):
    def write(session):
        quick(context)(session)
        event.listen(session, "before_commit", lambda _: _freeze_once(context))

    return write


def _freeze_once(context):
    if not _flag(context, "entered").exists():
        _flag(context, "entered").touch()
        os.kill(os.getppid(), signal.SIGSTOP)
        signal.raise_signal(signal.SIGSTOP)


def refused(context):
    raise DataError("Too short\0 \ud800. Add data.")


def buggy(context):
    raise KeyError("a secret")


def buggy_while_writing(context):
    def write(session):
        quick(context)(session)
        session.execute(text("SELECT 1 / 0"))

    return write


def greedy(context):
    return bytes(2**60)


def swelling(context):
    """Reports no progress, and stops at 2 GiB in case the limit does not hold."""
    hoard = []
    while len(hoard) < 200:
        hoard.append(b"x" * 10 * 2**20)
        time.sleep(0.01)
    time.sleep(60)
    return quick(context)


def large_and_gated(context):
    _ballast = b"x" * 200 * 2**20
    return gated(context)


def threads(context):
    names = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS")
    return quick(context, json.dumps([os.environ[name] for name in names]))


TASKS = {
    task.__name__: task
    for task in (
        quick,
        gated,
        fetching,
        gathering,
        fitting,
        slow,
        native,
        segfault,
        killed,
        killed_once_while_writing,
        frozen_once_while_writing,
        frozen_once_before_commit,
        gated_while_writing,
        slow_after_commit,
        refused,
        buggy,
        buggy_while_writing,
        greedy,
        swelling,
        large_and_gated,
        threads,
    )
} | {"forecast": quick}
