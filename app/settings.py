"""Settings, read from `VOLT_*` environment variables."""

import re
from pathlib import Path
from typing import Annotated, Literal

from pydantic import ByteSize, Field, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from app.providers import PROVIDER_CLASSES

# None is for ever. A day outlasts an Idempotency-Key, so no repeat is told of an expired job.
DaysKept = Annotated[float | None, Field(ge=1, le=36_500)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="VOLT_", env_ignore_empty=True, hide_input_in_errors=True
    )

    # The URLs can hold passwords, so they stay out of reprs and tracebacks.
    database_url: str | None = Field(default=None, repr=False)
    redis_url: str | None = Field(default=None, repr=False)
    data_dir: Path | None = None
    device: str = Field(default="auto", pattern=r"^(auto|cpu|cuda(:\d+)?)$")
    providers: str = Field(default="auto", description="none, or auto and names, with commas.")
    provider_urls: dict[str, str] = Field(default={}, repr=False, description="Mirrors, by name.")
    provider_timeout: float = Field(default=20, gt=0, allow_inf_nan=False)
    job_timeout: float = Field(default=600, gt=0, description="Seconds that a job may run.")
    paths_days: float = Field(default=30, gt=0, le=36_500, description="Days that paths are kept.")
    scores_days: float = Field(default=30, gt=0, le=36_500, description="The same, for scores.")
    forecasts_days: DaysKept = None
    backtests_days: DaysKept = None
    batches_days: DaysKept = None
    failed_jobs_days: DaysKept = None
    live_days: DaysKept = None
    disk_reserve: ByteSize | None = Field(default=None, description="Free space to keep.")
    covariates_days: DaysKept = None
    max_body_bytes: int = Field(default=128 * 2**20, gt=0)
    max_queued_jobs: int = Field(default=20_000, gt=0)
    rate_limit: float = Field(default=2000, gt=0, le=1e9, description="A key's requests a second.")
    cors_origins: str = Field(default="", description="Origins with commas between, or *.")
    webhook_hosts: str = Field(default="", description="Where webhooks may go, with commas.")
    # Unset, these two depend on the command and on whether it has a terminal.
    log_format: Literal["json", "text"] | None = None
    log_level: Literal["info", "warning"] | None = None

    @field_validator("cors_origins")
    @classmethod
    def _origins_as_browsers_send_them(cls, text: str) -> str:
        origins = [each.rstrip("/") for each in text.lower().replace(",", " ").split()]
        if not all(re.fullmatch(r"\*|https?://[\w.:\[\]-]+", each, re.ASCII) for each in origins):
            raise ValueError("Write each origin like https://example.com:3000, with no path")
        return ",".join(re.sub(r"^(http:.*):80$|^(https:.*):443$", r"\1\2", o) for o in origins)

    @field_validator("webhook_hosts")
    @classmethod
    def _hosts_alone(cls, text: str) -> str:
        hosts = text.lower().replace(",", " ").split()
        shape = r"([\w.-]+|\[[0-9a-f:.]+\])(:[1-9]\d{0,4})?"
        if not all(re.fullmatch(shape, host, re.ASCII) for host in hosts):
            raise ValueError("Write each host like example.com or example.com:8443, with no scheme")
        return ",".join(hosts)

    @field_validator("providers")
    @classmethod
    def _known_providers(cls, text: str) -> str:
        names = [name.strip() for name in text.lower().split(",")]
        if names != ["none"]:
            _check_providers([name for name in names if name != "auto"])
        return ",".join(names)

    @field_validator("provider_urls")
    @classmethod
    def _known_mirrors(cls, urls: dict[str, str]) -> dict[str, str]:
        if urls:
            _check_providers(list(urls))
        if not all(url.startswith(("http://", "https://")) for url in urls.values()):
            raise ValueError("Start each URL with http:// or https://")
        return urls


def _check_providers(names: list[str]) -> None:
    for name in names:
        if name not in PROVIDER_CLASSES:
            raise ValueError(
                f"There is no provider {name!r}. Choose from {', '.join(PROVIDER_CLASSES)}"
            )
