"""Start a worker from the environment's settings."""

import signal
import sys
from functools import partial

from pydantic import ValidationError

from app import db
from app.jobs import queue
from app.retention.expiry import expire
from app.settings import Settings
from worker import logs
from worker.attempts import Attempts
from worker.chores import SECONDS_BETWEEN_EXPIRIES, Chore, fire_schedules, score_arrivals
from worker.consumer import Consumer
from worker.runner import Runner, WarmUpError
from worker.settings import WorkerSettings
from worker.sweeper import Sweeper


def main(registry: str = "worker.tasks") -> None:
    """Work until SIGTERM or SIGINT.

    `registry` names a module with `TASKS` and `warm_up(device)`. Only the compute process
    imports it.
    """
    logs.configure()
    try:
        settings, worker_settings = Settings(), WorkerSettings()
        engine, redis = db.connect(settings), queue.connect(settings)
        attempts, consumer = Attempts(engine, worker_settings), Consumer(redis)
    except ValueError as error:
        sys.exit(f"The worker cannot start: {_describe(error)}")
    runner = Runner(attempts, consumer, registry, worker_settings, settings.job_timeout)
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: runner.drain())
    threads: list[Chore | Sweeper] = [
        Chore("schedules", partial(fire_schedules, engine, redis, settings)),
        Chore("live scoring", partial(score_arrivals, engine)),
        Chore("retention", partial(expire, engine, settings), SECONDS_BETWEEN_EXPIRIES),
        Sweeper(attempts, consumer, worker_settings.beat),
    ]
    for thread in threads:
        thread.start()
    try:
        runner.run()
    except WarmUpError as error:
        sys.exit(f"The worker cannot start: {error}")
    finally:
        for thread in threads:
            thread.stop()


def _describe(error: ValueError) -> str:
    """Names a bad setting's variable but not its value, which may be a secret."""
    if not isinstance(error, ValidationError):
        return str(error)
    prefix = "VOLT_WORKER_" if error.title == WorkerSettings.__name__ else "VOLT_"
    return "; ".join(
        f"{prefix}{'_'.join(map(str, issue['loc'])).upper()}: {issue['msg']}"
        for issue in error.errors()
    )
