"""Start a worker from the environment's settings."""

import logging
import signal
import sys
from functools import partial

from app import db
from app.cli.environment import load_settings, read_variables
from app.jobs import queue
from app.ops.embedded.errors import StartupError
from app.ops.retention.expiry import expire
from worker import logs
from worker.attempts import Attempts
from worker.chores.periodic import (
    SECONDS_BETWEEN_EXPIRIES,
    SECONDS_BETWEEN_SUMMARIES,
    Chore,
    fire_schedules,
    review_runs,
    score_arrivals,
    send_webhooks,
    summarise_series,
)
from worker.chores.sweeper import Sweeper
from worker.settings import WorkerSettings
from worker.supervisor.consumer import Consumer
from worker.supervisor.loop import Supervisor
from worker.supervisor.presence import Presence
from worker.supervisor.warm_up import WarmUpError

log = logging.getLogger(__name__)


def main(registry: str = "worker.tasks") -> None:
    """Work until SIGTERM or SIGINT.

    `registry` names a module with `TASKS` and `warm_up(device)`. Only the compute process
    imports it.
    """
    try:
        settings, worker_settings = load_settings(), read_variables(WorkerSettings)
        engine, redis = db.connect(settings), queue.connect(settings)
    except (StartupError, ValueError) as error:
        sys.exit(f"The worker cannot start: {error}")
    logs.configure()
    attempts, consumer = Attempts(engine, worker_settings), Consumer(redis)
    presence = Presence(engine, worker_settings.lease)
    supervisor = Supervisor(attempts, consumer, presence, registry, worker_settings, settings)
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: supervisor.drain())
    threads: list[Chore | Sweeper] = [
        Chore("schedules", partial(fire_schedules, engine, redis, settings)),
        Chore("live scoring", partial(score_arrivals, engine)),
        Chore("summaries", partial(summarise_series, engine), SECONDS_BETWEEN_SUMMARIES),
        Chore("reviews", partial(review_runs, engine)),
        Chore("webhooks", partial(send_webhooks, engine, settings)),
        Chore("retention", partial(expire, engine, settings), SECONDS_BETWEEN_EXPIRIES),
        Sweeper(engine, attempts, consumer, presence, worker_settings.beat),
    ]
    for thread in threads:
        thread.start()
    try:
        supervisor.run()
    except WarmUpError as error:
        log.error("The worker cannot start: %s", error)
        sys.exit(1)
    finally:
        for thread in threads:
            thread.stop()
