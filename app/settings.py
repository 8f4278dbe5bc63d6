"""Settings, read from `VOLT_*` environment variables."""

from pathlib import Path

from pydantic import Field
from pydantic_settings import BaseSettings, SettingsConfigDict


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="VOLT_", env_ignore_empty=True)

    # The URLs can hold passwords, so they stay out of reprs and tracebacks.
    database_url: str | None = Field(default=None, repr=False)
    redis_url: str | None = Field(default=None, repr=False)
    data_dir: Path | None = None
    device: str = Field(default="auto", pattern=r"^(auto|cpu|cuda(:\d+)?)$")
    providers: str = "auto"
    job_timeout: float = Field(default=600, gt=0, description="Seconds that a job may run.")
    max_body_bytes: int = Field(default=128 * 2**20, gt=0)
