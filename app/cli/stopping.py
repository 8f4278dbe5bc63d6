"""How signals stop a command that has servers to shut down."""

import os
import signal
import sys
from functools import partial

_RETRY_SECONDS = 0.05


def stop_on_signals() -> None:
    """Make SIGTERM and a closed terminal act as Ctrl-C does, except under `nohup`."""
    stopping = False
    forks = _track_forks()

    def stop(number: int, _frame: object) -> None:
        nonlocal stopping
        # `make` and `timeout` pass a signal on, so it can come twice. Only Ctrl-C hurries a stop.
        if not stopping or number in (signal.SIGINT, signal.SIGALRM):
            stopping = True
            if not forks:
                raise KeyboardInterrupt
            _interrupt_shortly()

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGALRM):
        signal.signal(number, stop)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, stop)
    _repeat_dropped_interrupts()


def _interrupt_shortly() -> None:
    signal.setitimer(signal.ITIMER_REAL, _RETRY_SECONDS)


def _track_forks() -> list[None]:
    """Not empty during a fork, whose hooks take and release locks and must not be cut short."""
    forks: list[None] = []
    os.register_at_fork(before=partial(forks.append, None), after_in_parent=forks.pop)
    return forks


def _repeat_dropped_interrupts() -> None:
    """Python drops an exception that lands in a finaliser."""
    report = sys.unraisablehook

    def repeat(dropped: "sys.UnraisableHookArgs") -> None:
        if dropped.exc_type is KeyboardInterrupt:
            _interrupt_shortly()
        else:
            report(dropped)

    sys.unraisablehook = repeat
