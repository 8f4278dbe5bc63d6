"""The worker's side of the RQ queue."""

import logging
import os
import socket
import uuid
from collections.abc import Sequence

from redis import Redis
from rq import SimpleWorker
from rq.exceptions import DequeueTimeout
from rq.serializers import JSONSerializer

from app.jobs.queue import job_queue, push

log = logging.getLogger(__name__)

BLOCK_SECONDS = 1
PRESENCE_SECONDS = 15


class Consumer(SimpleWorker):
    """An RQ worker that takes ids and leaves the rest to Postgres.

    `Supervisor` replaces RQ's `work` loop, which exits on a Redis outage, calls whatever function a
    message names, and keeps a second record of each job that can contradict the first.
    """

    def __init__(self, redis: Redis) -> None:
        self._queue = job_queue(redis)
        # Without `prepare_for_work`, RQ does not need Redis to be up yet.
        super().__init__(
            [self._queue], connection=redis, serializer=JSONSerializer, prepare_for_work=False
        )
        self.hostname, self.pid = socket.gethostname(), os.getpid()
        self._spent: str | None = None

    @property
    def connection_timeout(self) -> int:
        return BLOCK_SECONDS + 2

    def take(self, *, wait: bool) -> None:
        """Use up one wake-up, if there is one or, with `wait`, one comes within a second."""
        # The last one's record goes only now, so that its job did not have to wait for that.
        if self._spent:
            self.connection.delete(self._spent)
            self._spent = None
        try:
            taken = self._queue.lpop(
                [self._queue.key], BLOCK_SECONDS if wait else None, self.connection
            )
        except DequeueTimeout:
            return
        if taken is None:
            return
        try:
            job_id = uuid.UUID(taken[1].decode())
        except ValueError:
            log.warning("Dropped a message that is not a job id: %r", taken[1][:80])
            return
        self._spent = self.job_class.key_for(str(job_id))

    def restore(self, queued: Sequence[uuid.UUID]) -> None:
        """Put those of these jobs that Redis lacks at the head of the queue, in this order."""
        if not queued:
            return
        present = set(self.connection.lrange(self._queue.key, 0, -1))
        lacking = [job_id for job_id in queued if str(job_id).encode() not in present]
        push(self._queue, *reversed(lacking), at_front=True)

    def announce(self) -> None:
        """Stay in RQ's list of workers, even if Redis has been emptied."""
        if not self.connection.hexists(self.key, "birth"):
            self.connection.delete(self.key)
            self.register_birth()
        self.heartbeat(PRESENCE_SECONDS)
