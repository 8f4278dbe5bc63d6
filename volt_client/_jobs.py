"""What forecasts, batches and backtests share: a job to wait for, and a record to read."""

import inspect
import math
import sys
import time
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, ClassVar, Literal, Self, TypedDict, TypeVar

import pandas as pd

from volt_client import errors
from volt_client._frames import View, read_table
from volt_client._transport import Transport

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
Handle = TypeVar("Handle", bound="Job")

# Below the 60 s after which proxies commonly drop a silent connection.
QUIET_POLL = 30.0
BAR_POLL = 0.5


class OneSeries(TypedDict, total=False):
    """One of several series, by its id or by your own label. `series` is the older name."""

    series_id: Hashable
    series: Hashable


class Job:
    """Work on the service. Whatever reads a result waits for it first."""

    _route: ClassVar[str]

    def __init__(
        self, transport: Transport, id: str, job_id: str, view: View, progress: bool | None
    ) -> None:
        self.id = id
        self.job_id = job_id
        self._transport = transport
        self._view = view
        self._progress = progress
        self._result: dict[str, Any] | None = None

    @classmethod
    def _submit(
        cls, transport: Transport, body: dict[str, Any], view: View, progress: bool | None
    ) -> Self:
        key = body.pop("idempotency_key", None)
        accepted = transport.json("POST", cls._route, json=body, idempotency_key=key)
        return cls(
            transport, accepted[f"{cls.__name__.lower()}_id"], accepted["job_id"], view, progress
        )

    @classmethod
    def _find(cls, transport: Transport, path: str, progress: bool | None, **params: Any) -> Self:
        record = transport.json("GET", path, params=params)
        return cls(transport, record["id"], record["job_id"], View(), progress)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.id}>"

    def status(self) -> Status:
        return self._transport.json("GET", f"/jobs/{self.job_id}")["status"]

    def details(self) -> dict[str, Any]:
        """The service's record as it stands: the request as resolved, and later what was found."""
        return self._get("")

    def wait(self, timeout: float | None = None) -> Self:
        """Return once the job has succeeded. A timeout or Ctrl-C leaves it running."""
        if self._result is not None:
            return self
        job = self._poll(math.inf if timeout is None else time.monotonic() + timeout)
        if job["status"] == "failed":
            raise errors.JobFailedError(job["error"])
        if job["status"] == "cancelled":
            raise errors.JobCancelledError(f"{self!r} was cancelled, so it has no results.")
        if job["status"] != "succeeded":
            raise errors.WaitTimeoutError(
                f"{self!r} is still {job['status']} after {timeout:g} s. Wait again, or cancel it."
            )
        self._result = self.details()
        warn(self._warnings(self._result))
        return self

    def cancel(self) -> bool:
        """Stop the job. False if it had already succeeded or failed."""
        try:
            self._transport.send("DELETE", f"/jobs/{self.job_id}")
        except errors.ConflictError:
            return False
        return True

    def delete(self) -> None:
        """Remove it from the service with its results, and stop it if it is running."""
        self._transport.send("DELETE", f"{self._route}/{self.id}")

    def _poll(self, deadline: float) -> dict[str, Any]:
        """The job once it has ended, or as it stands at the deadline."""
        shown = _is_watched() if self._progress is None else self._progress
        longest = min(BAR_POLL if shown else QUIET_POLL, self._transport.timeout / 2)
        with _bar(type(self).__name__, shown) as show:
            while True:
                wait = round(min(longest, max(deadline - time.monotonic(), 0)), 3)
                job = self._transport.json(
                    "GET", f"/jobs/{self.job_id}", params={"wait": wait}, deadline=deadline
                )
                show(job)
                if job["status"] not in ("queued", "running") or time.monotonic() >= deadline:
                    return job

    def _warnings(self, record: dict[str, Any]) -> Iterable[str]:
        raise NotImplementedError

    def _chosen(self, one: Mapping[str, Any]) -> str | None:
        """The id of the series that a `OneSeries` names, if it names one."""
        if unknown := one.keys() - OneSeries.__annotations__.keys():
            raise TypeError(f"There is no option {min(unknown)!r}. Choose a series with series_id.")
        ids = [self._view.series_id(label) for label in one.values() if label is not None]
        if len(ids) > 1:
            raise TypeError("series is another name for series_id. Pass only one.")
        return ids.pop() if ids else None

    def _get(self, path: str, **params: Any) -> Any:
        return self._transport.json("GET", f"{self._route}/{self.id}{path}", params=params)

    def _table(self, path: str, **params: Any) -> pd.DataFrame:
        return read_table(self._transport, f"{self._route}/{self.wait().id}{path}", **params)


def warn(messages: Iterable[str]) -> None:
    """Each warning points at the user's own line."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    for message in messages:
        warnings.warn(message, errors.VoltWarning, stacklevel=level)


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


@contextmanager
def _bar(title: str, shown: bool) -> Iterator[Callable[[dict[str, Any]], None]]:
    if not shown:
        yield lambda job: None
        return
    from tqdm.auto import tqdm  # In a notebook, this import may complain about missing widgets.

    layout = "{l_bar}{bar}| {elapsed}{postfix}"
    with tqdm(desc=title, total=1.0, bar_format=layout, leave=False) as bar:

        def show(job: dict[str, Any]) -> None:
            bar.n = job["progress"]
            bar.set_postfix_str(job["status"])

        yield show
