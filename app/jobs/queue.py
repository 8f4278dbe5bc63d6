"""The RQ queue. It carries only job ids, and workers rebuild it from Postgres."""

import logging
import uuid
from collections.abc import Sequence

from redis import Redis, RedisError
from redis.backoff import NoBackoff
from redis.retry import Retry
from rq import Queue
from rq.serializers import JSONSerializer

from app.jobs.models import Job
from app.settings import Settings

log = logging.getLogger(__name__)

# A request waits this long at most for a Redis that does not answer.
REDIS_TIMEOUT = 1.0

# Clears RQ's record of a job if a worker died between taking the id and deleting the record.
RECORD_TTL = 86_400

# A worker that is awake finds the next job by itself, so a long queue needs only so many ids.
MAX_WAKE_UPS = 64


def connect(settings: Settings) -> Redis:
    """A client that connects on first use and fails fast."""
    if settings.redis_url is None:
        raise ValueError("VOLT_REDIS_URL is not set. Set it, or run `volt serve`.")
    return Redis.from_url(
        settings.redis_url,
        socket_connect_timeout=REDIS_TIMEOUT,
        socket_timeout=REDIS_TIMEOUT,
        retry=Retry(NoBackoff(), 0),
    )


def job_queue(redis: Redis) -> Queue:
    return Queue("volt", connection=redis, serializer=JSONSerializer)


def push(queue: Queue, *job_ids: uuid.UUID, at_front: bool = False) -> None:
    """Wake one worker for each, which claims whichever job is due. A repeat is harmless."""
    with queue.connection.pipeline(transaction=False) as pipeline:
        for job_id in map(str, job_ids):
            # Workers read the id alone. They never import or call the function that RQ requires.
            queue.enqueue_call(
                "volt.job", job_id=job_id, ttl=RECORD_TTL, at_front=at_front, pipeline=pipeline
            )
        pipeline.execute()


def enqueue(redis: Redis, job: Job) -> None:
    """Announce a committed job. If Redis is down, workers find the job in Postgres."""
    enqueue_all(redis, [job.id])


def enqueue_all(redis: Redis, job_ids: Sequence[uuid.UUID]) -> None:
    try:
        push(job_queue(redis), *job_ids[:MAX_WAKE_UPS])
    except RedisError as error:
        message = "Job %s is stored, but Redis did not take its id: %s"
        log.warning(message, job_ids[0], error, extra={"fields": {"job_id": job_ids[0]}})
