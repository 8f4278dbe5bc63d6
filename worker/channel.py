"""Messages between a worker and its compute process, as JSON rather than pickle.

To the compute process: `run` (an attempt), `resume` (an attempt), `pause` and `stop`.
From it: `ready` (a device) or `unfit` (a cause); then, for each attempt, any number of `progress`
(a fraction), `storing` once it has a result, and one of `finished`, `failed` (a stated error),
`raised` (an unforeseen one), `lost` (a cause that another attempt may escape) and `stopped`.

All but `run` and `resume` are about the one attempt that is not paused. `pause` is answered at once
with `paused`, and nothing more is heard of that attempt until its `resume`. An attempt that waits
for others of its kind sends `paused` unasked, with the body `GATHERING`.
"""

import json
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

GATHERING = "gathering"


class Message(NamedTuple):
    type: str
    body: Any = None


class Channel:
    def __init__(self, descriptor: int) -> None:
        self._connection = Connection(descriptor)

    def send(self, message: Message) -> None:
        self._connection.send_bytes(json.dumps(message).encode())

    def receive(self, timeout: float | None) -> Message | None:
        """None on timeout. Raises `EOFError` or `OSError` once the other process has gone."""
        if not self._connection.poll(timeout):
            return None
        return Message(*json.loads(self._connection.recv_bytes()))

    def close(self) -> None:
        self._connection.close()
