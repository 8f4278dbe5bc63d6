"""The settings that only a worker reads."""

import psutil
from pydantic import ByteSize, Field
from pydantic_settings import BaseSettings, SettingsConfigDict

# The most jobs that stay in a compute process's memory beside the one that it runs.
MAX_PAUSED = 8
# The most that wait to be drawn together. So many default backtests fill a GPU's batch.
MAX_GATHERED = 6


def _half_the_machine() -> ByteSize:
    """But 2 GiB at least, so that a small machine can still use what it has."""
    return ByteSize(max(psutil.virtual_memory().total // 2, 2 * 2**30))


class WorkerSettings(BaseSettings):
    """Read from `VOLT_WORKER_*`. Times are in seconds."""

    model_config = SettingsConfigDict(
        env_prefix="VOLT_WORKER_", env_ignore_empty=True, allow_inf_nan=False
    )

    threads: int = Field(default=1, ge=1)
    memory_limit: ByteSize = Field(default_factory=_half_the_machine, gt=0)
    lease: float = Field(default=15.0, ge=1, le=86_400)
    max_attempts: int = Field(default=3, ge=1)
    # Ends before `docker stop` turns to SIGKILL, at 10 s.
    drain_timeout: float = Field(default=8.0, ge=0)
    background_wait: float = Field(default=4.0, gt=0)
    time_slice: float = Field(default=1.0, gt=0)

    @property
    def beat(self) -> float:
        """The time between renewals of a lease, and between sweeps."""
        return min(self.lease / 5, 3.0)
