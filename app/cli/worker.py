import os
import sys

# A process of its own, since `app` may not import `worker`. -P keeps out any `worker` or `app`
# that the current folder holds.
WORKER_COMMAND = (sys.executable, "-P", "-m", "worker")


def worker() -> None:
    """Run one worker, on VOLT_DATABASE_URL and VOLT_REDIS_URL."""
    from app.cli.environment import load_settings

    load_settings("VOLT_DATABASE_URL", "VOLT_REDIS_URL")
    os.execv(sys.executable, WORKER_COMMAND)
