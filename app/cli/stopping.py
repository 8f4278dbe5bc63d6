"""How signals stop `volt serve`."""

import signal
import sys
import threading

_RETRY_SECONDS = 0.05


def stop_on_signals() -> None:
    """Make SIGTERM and a closed terminal act as Ctrl-C does, except under `nohup`."""
    stopping = False

    def stop(number: int, _frame: object) -> None:
        nonlocal stopping
        # `make` and `timeout` pass a signal on, so it can come twice. Only Ctrl-C hurries a stop.
        if not stopping or number == signal.SIGINT:
            stopping = True
            raise KeyboardInterrupt

    signal.signal(signal.SIGINT, stop)
    signal.signal(signal.SIGTERM, stop)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, stop)
    _repeat_dropped_interrupts()


def _repeat_dropped_interrupts() -> None:
    """Python drops an exception that lands in a finaliser, or in a hook that follows a fork."""
    report = sys.unraisablehook
    interrupt = (threading.get_ident(), signal.SIGINT)

    def repeat(dropped: "sys.UnraisableHookArgs") -> None:
        if dropped.exc_type is KeyboardInterrupt:
            timer = threading.Timer(_RETRY_SECONDS, signal.pthread_kill, interrupt)
            timer.daemon = True
            timer.start()
        else:
            report(dropped)

    sys.unraisablehook = repeat
