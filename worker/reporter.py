"""An attempt's side of the channel, through which it is also paused and stopped."""

import math
import threading
import time

from worker.channel import GATHERING, Channel, Message

PROGRESS_INTERVAL = 0.05


class Stopped(BaseException):
    """Not an `Exception`, so that a task's own handlers cannot swallow it."""


class Reporter:
    """Speaks for one attempt, and is silent while that is paused.

    A pause takes effect for the supervisor at once. The task itself goes on, beside the next one,
    until it has something to report, so it never waits in the middle of a fit or a transaction.
    """

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._state = threading.Condition()
        self._paused = self._stopped = self._ended = False
        self._due = time.monotonic() + PROGRESS_INTERVAL
        self._fraction = 0.0

    def pause(self) -> None:
        with self._state:
            if not (self._ended or self._paused):
                self._paused = True
                self._channel.send(Message("paused"))

    def gather(self) -> None:
        """Pause unasked, and wait to be resumed."""
        with self._state:
            self.send(Message("paused", GATHERING))
            self._paused = True
            self._state.wait_for(lambda: not self._paused)

    def resume(self) -> None:
        with self._state:
            self._paused = False
            self._state.notify_all()

    def stop(self) -> None:
        self._stopped = True

    def progress(self, fraction: float) -> None:
        """Pass on the fraction done now and then, and wait or stop here if told to."""
        if math.isfinite(fraction):
            self._fraction = min(max(self._fraction, float(fraction)), 1.0)
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + PROGRESS_INTERVAL
        with self._state:
            # At 0 a task may be fetching, under a lock that the next job would wait for.
            if fraction > 0 or not self._paused:
                self.send(Message("progress", self._fraction))
        if self._stopped:
            raise Stopped

    def send(self, message: Message, *, last: bool = False) -> None:
        """Waits until the attempt is not paused."""
        with self._state:
            self._state.wait_for(lambda: not self._paused)
            self._ended = last
            self._channel.send(message)
